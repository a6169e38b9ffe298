from host_tools.methods.interface import Floats

def track(
    observed: Floats,
    phases: Floats,
    model: Floats,
    height_noise: float,
    shape_noise: float,
    amplitude_noise: float,
    observation_noise: float,
) -> Floats: ...
