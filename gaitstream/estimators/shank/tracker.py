"""The work for each sample: quality, axes, gait cycle, strides and phase, in one compiled loop."""

import numpy as np

from gaitstream.estimators.shank import cycle, history, likeness, passage, verdict
from gaitstream.estimators.signals import mounting, phase, quality
from gaitstream.estimators.signals.compiled import kernel
from gaitstream.estimators.signals.quality import Columns, Record
from gaitstream.estimators.signals.rotation import dot, load, norm
from gaitstream.samples import Floats

# What a sample brought to light.
CONTRADICTION, START, TERMINAL_CONTACT, INITIAL_CONTACT, STRIDE, STOP, PHASE = (1 << bit for bit in range(7))

MAX_ACC_M_S2 = 400.0  # twice a sprinter's tibial shock
MAX_GYR_RAD_S = 30.0  # twice a sprinter's swing
MIN_PUSH_OFF_RAD_S = 0.5  # the shank tips forward before any step, and not before a kick from a chair
MAX_DOUBTS = 2  # then contacts are withheld; one short step is usual in starting and turning
STALE_S = 0.25  # what a late finding of the axes uncovers is not sent as news
RECALL_S = 4.0  # as far back as the axes were found from

TRACKER = np.dtype(
    [
        ("news", "i8"),
        ("wants_phase", "?"),
        ("walking", "?"),  # a start has been announced, and no stop since
        ("doubts", "i8"),  # strides in a row that were no walking
        ("start_s", "f8"),
        ("stop_s", "f8"),
        ("quality", quality.QUALITY),
        ("axes", mounting.AXES),
        ("phase", phase.PHASE),
        ("history", history.HISTORY),
        ("cycle", cycle.CYCLE),
        ("passage", passage.PASSAGE),
        ("likeness", likeness.LIKENESS),
        ("verdict", verdict.VERDICT),
    ],
    align=True,
)


@kernel
def _lose_track(state: Record) -> None:
    history.cut(state.history)
    cycle.reset(state.cycle, state.history.count)
    phase.halt(state.phase)
    state.passage.anchored = False


@kernel
def interrupt(states: Record) -> None:
    quality.restart(states[0].quality)
    _lose_track(states[0])


@kernel
def _break_off(state: Record, time_s: float, flags: int) -> None:
    """Nothing can be integrated across this sample. The stride under way is reported at once."""
    if state.passage.anchored or state.cycle.stage != cycle.STANCE:
        lost = state.verdict
        lost.start_s = state.passage.facts.start_s if state.passage.anchored else state.cycle.lobe_start_s
        lost.end_s = time_s
        bad = state.history.sum.flags & quality.BAD
        lost.reason = verdict.BAD_SAMPLES if bad else verdict.FROZEN if flags & quality.FROZEN else verdict.GAP
        state.news |= STRIDE
    _lose_track(state)


@kernel
def _announce_start(state: Record) -> None:
    if not state.walking:
        state.walking, state.start_s = True, state.cycle.toe_off_s
        state.news |= START


@kernel
def _judge(state: Record) -> None:
    """Give the finished stride its verdict, and draw the consequences for events, phase and axes."""
    found, facts = state.verdict, state.passage.facts
    verdict.judge(found, facts, state.cycle)
    if found.reason == verdict.VALID:
        likeness.add_stride(state.likeness, state.history, state.cycle, facts, load(state.axes.left))
        found.reason = likeness.reason(state.likeness, state.axes)

    if found.reason == verdict.VALID:
        # Stairs and steps backwards contradict good axes too, so only a valid stride settles it.
        state.news |= CONTRADICTION if state.axes.contradicted else 0
        state.axes.proven, state.doubts = True, 0
        _announce_start(state)
    elif found.reason in (verdict.NOT_WALKING, verdict.WRONG_PLACEMENT, verdict.IMPLAUSIBLE):
        state.doubts += 1
        phase.halt(state.phase)
    elif found.reason == verdict.DRIFT:
        state.doubts += 1  # once is a poor stance; again and again, the ankle does not rest at all


@kernel
def _look(state: Record, now_s: float) -> None:
    """Act on what the next point of the history shows."""
    gait = state.cycle
    seen = cycle.step(gait, state.history, load(state.axes.left))
    current = now_s - gait.time_s < STALE_S
    if seen == cycle.SWUNG and state.doubts < MAX_DOUBTS:
        if gait.push_off_rad_s >= MIN_PUSH_OFF_RAD_S:
            _announce_start(state)
            state.news |= TERMINAL_CONTACT if current else 0
    elif seen == cycle.LANDED:
        passage.follow_swing(state.passage, state.history, gait, state.axes)
        if current and state.doubts < MAX_DOUBTS and (state.walking or not gait.lobe_whole):
            phase.contact(state.phase, gait.landing_s)
            state.news |= INITIAL_CONTACT if state.walking else 0
    elif seen == cycle.SETTLED:
        valid = False
        if state.passage.anchored:
            passage.finish(state.passage, state.history, gait, state.axes)
            _judge(state)
            valid = state.verdict.reason == verdict.VALID
            state.news |= STRIDE if current else 0
        passage.carry_on(state.passage, state.history, gait, state.axes, valid)
    elif seen == cycle.STOPPED:
        phase.halt(state.phase)
        state.news |= STOP if state.walking else 0
        state.walking, state.doubts, state.passage.anchored = False, 0, False
        state.stop_s = max(gait.moved_s, gait.landing_s)


@kernel
def _adopt_axes(state: Record, time_s: float) -> None:
    """Go over the recent past again, which holds the stride that showed the axes."""
    past, again = state.history, history.index_at(state.history, time_s - RECALL_S)
    past.first = again = max(again, history.index_at(past, state.verdict.end_s) if state.cycle.next else again)
    cycle.reset(state.cycle, again)
    phase.halt(state.phase)
    state.passage.anchored = state.passage.mounted = False
    state.doubts = state.likeness.strides = 0


@kernel
def _take(state: Record, time_s: float, values: Floats, row: int, columns: Columns) -> float:
    """Returns the pitch rate."""
    acc, gyr = quality.read(values, row, columns)
    if not (norm(acc) <= MAX_ACC_M_S2 and norm(gyr) <= MAX_GYR_RAD_S):
        history.mark_bad(state.history)
        if time_s - state.history.sample_s > quality.MAX_STEP_S:
            _break_off(state, time_s, 0)
        return float(state.phase.sample_rad_s)
    flags = quality.inspect(state.quality, time_s, values, row, columns)
    if flags & quality.SPOILT:
        _break_off(state, time_s, flags)
        return 0.0
    history.append(state.history, time_s, acc, gyr, flags)
    if mounting.watch(state.axes, time_s, acc, gyr) == mounting.FOUND:
        _adopt_axes(state, time_s)
    while state.axes.known and state.cycle.next < state.history.count:
        _look(state, time_s)
    return dot(gyr, load(state.axes.left))


@kernel
def run(states: Record, time_s: Floats, values: Floats, columns: Columns, first: int) -> tuple[int, int]:
    """Take samples from row `first` until one brings news. Returns that row and the news, which is 0 at the end."""
    state = states[0]
    for row in range(first, len(time_s)):
        state.news = 0
        due = phase.advance(state.phase, time_s[row], _take(state, time_s[row], values, row, columns))
        if due and state.wants_phase:
            state.news |= PHASE
        if state.news:
            return row, state.news
    return len(time_s), 0
