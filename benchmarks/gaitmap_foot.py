"""The offline baseline, run in gaitmap's own environment: prints the stride lengths in a left foot's file."""

import sys

import numpy as np
import pandas as pd
from gaitmap.event_detection import RamppEventDetection
from gaitmap.parameters import SpatialParameterCalculation
from gaitmap.stride_segmentation import BarthDtw
from gaitmap.trajectory_reconstruction import RtsKalman, StrideLevelTrajectory
from gaitmap.utils.consts import SF_COLS, SF_GYR
from gaitmap.utils.coordinate_conversion import convert_left_foot_to_fbf

table = pd.read_csv(sys.argv[1])
rate = {"sampling_rate_hz": 1 / np.median(np.diff(table.pop("time_s")))}
table.columns = SF_COLS
table[SF_GYR] = np.degrees(table[SF_GYR])
body = convert_left_foot_to_fbf(table)
spans = BarthDtw().segment(body, **rate).stride_list_
events = RamppEventDetection().detect(body, spans, **rate).min_vel_event_list_
paths = StrideLevelTrajectory(ori_method=None, pos_method=None, trajectory_method=RtsKalman())
paths.estimate(table, events, **rate)
strides = SpatialParameterCalculation().calculate(events, paths.position_, paths.orientation_, **rate).parameters_
print(strides["stride_length"].to_csv(header=False), end="")
