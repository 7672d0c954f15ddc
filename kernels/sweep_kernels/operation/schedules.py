"""The day-ahead schedule that follows from a plan."""

from sweep_kernels.operation.duties import choice_beside
from sweep_kernels.physics import battery_output, delivery
from sweep_kernels.problem import Floats, Plant, Records
from sweep_kernels.runtime.accelerate import kernel


@kernel
def fill_schedule(
    plant: Plant,
    duties: Records,
    discharge_mwh: Floats,
    generation_mwh: Floats,
    committed_mwh: Floats,
    firm_mwh: Floats,
) -> None:
    """What the plan delivers with the calls on its awards: with all generation, and with none."""
    for t in range(len(committed_mwh)):
        lowest_mwh, highest_mwh, called_mwh = choice_beside(plant, duties[t], 0.0, 0.0).line
        output_mwh = battery_output(plant, discharge_mwh[t])
        net_mwh = min(max(output_mwh + generation_mwh[t], lowest_mwh), highest_mwh)
        committed_mwh[t] = delivery(plant, net_mwh + called_mwh)
        firm_mwh[t] = delivery(plant, min(max(output_mwh, lowest_mwh), highest_mwh) + called_mwh)
