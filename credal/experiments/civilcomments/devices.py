"""The ``device`` parameter."""

import torch


def choose_device(name: str) -> torch.device:
    """Return the device called ``name``; ``"auto"`` is the first present of cuda, mps and cpu."""
    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    if name == "auto":
        name = next(each for each in present if present[each])
    if not isinstance(name, str) or name not in present:
        raise ValueError(f'device={name!r} is unknown; choose "auto", "cpu", "cuda" or "mps"')
    if not present[name]:
        raise ValueError(
            f"device={name!r} is not available: torch {torch.__version__} finds no such device on "
            'this machine. Choose device="cpu" or "auto", or install a build of torch for your GPU'
        )
    return torch.device(name)
