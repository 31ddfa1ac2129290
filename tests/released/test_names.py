"""Every name that a release made public is still there, and takes the same arguments."""

from released.freeze import LIST, parameters, resolve


def faults(line):
    entry, _, listed = line.removesuffix(")").partition("(")
    try:
        now = parameters(resolve(entry))
    except (ImportError, AttributeError) as error:
        yield f"{entry}: {error}"
        return
    then = listed.split(", ") if listed else []
    positional = then[: then.index("*")] if "*" in then else then
    if now[: len(positional)] != positional or not set(then) - {"*"} <= set(now):
        yield f"{line} now takes ({', '.join(now)})"


def test_every_public_name_resolves_with_its_parameters():
    lines = LIST.read_text("utf-8").splitlines()
    assert len(lines) > 600
    assert not [fault for line in lines for fault in faults(line)]


def test_a_lost_module_name_or_parameter_is_noticed():
    for line in ["credal.gone", "credal:gone", "credal:LV(bulk, epsilon)", "credal:KL(*, gone)"]:
        assert list(faults(line))
