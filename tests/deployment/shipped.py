from tests.support.parts import ROOT

CONFIG = ROOT / "config"


def adapted(name, replacements):
    text = (CONFIG / name).read_text()
    for old, new in replacements.items():
        assert old in text, f"{name} no longer has {old!r}"
        text = text.replace(old, str(new))
    return text
