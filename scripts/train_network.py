"""Train the network on rendered shots, and write its weights."""

import time
from pathlib import Path

import click
import torch
from torch.optim.swa_utils import AveragedModel
from train import replay
from train.losses import loss_of
from train.network import Network, export, load

from vidsep.masks.inputs import CHANNELS
from vidsep.masks.motion import MOTION_CHANNELS
from vidsep.masks.network import FIXED, MOVING

_SHIPPED = Path(__file__).parents[1] / "vidsep" / "masks"
_RATE, _WARM_UP, _COOLING = 9e-4, 2000, 0.6  # Adam's rate, its steps, and a share of all steps
# The last share of the steps, over which the weights are averaged. Those of any one step are
# fitted to the last few thousand shots, and miss plain things that those lacked.
_AVERAGED = 0.25
_CHECKPOINT = 1000  # steps


@click.command(help=__doc__)
@click.option("--steps", default=193_000, show_default=True)
@click.option("--moving", is_flag=True, help="Train the network for moving cameras.")
@click.option("--seed", default=0, show_default=True)
@click.option(
    "--start", type=click.Path(exists=True, path_type=Path), help="Weights to train on from."
)
@click.option("--out", type=click.Path(path_type=Path), help="[default: the package's]")
@click.option(
    "--checkpoints",
    type=click.Path(path_type=Path),
    default=Path("out-training"),
    show_default=True,
    help="A run resumes from what this folder holds.",
)
def main(
    steps: int, moving: bool, seed: int, start: Path | None, out: Path | None, checkpoints: Path
) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    network = Network(CHANNELS + MOTION_CHANNELS * moving)
    if start:
        load(network, start)
    average = AveragedModel(network)
    matrices = [one for one in network.parameters() if one.ndim == 2]
    others = [one for one in network.parameters() if one.ndim != 2]
    optimisers = [
        torch.optim.Muon(matrices, weight_decay=0.1, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0, fused=True),
    ]
    parts, first, saved = (
        [network, average, *optimisers],
        0,
        checkpoints / f"state{'-moving' * moving}.pt",
    )
    if saved.exists():
        first, *states = torch.load(saved)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    checkpoints.mkdir(parents=True, exist_ok=True)

    total, began = 0.0, time.monotonic()
    batches = replay.batches(replay.MOVING if moving else replay.FIXED, seed, range(first, steps))
    for step, batch in enumerate(batches, first + 1):
        inputs, cells, pixels = map(torch.from_numpy, batch)
        with torch.autocast("cpu", torch.bfloat16):
            odds = network(inputs.permute(0, 3, 1, 2).bfloat16())
        loss = loss_of(torch.pixel_shuffle(odds, 2).contiguous(), inputs, cells, pixels)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2)
        rate = _RATE * min(step / _WARM_UP, 1, (1 - step / steps) / _COOLING + 0.01)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()
        if is_averaging := step > (1 - _AVERAGED) * steps:
            average.update_parameters(network)
        total += loss.item()
        if step % _CHECKPOINT == 0:
            draft = saved.with_suffix(".part")
            torch.save([step, *(part.state_dict() for part in parts)], draft)
            draft.replace(saved)
            export(average.module if is_averaging else network, checkpoints / "latest.onnx")
            click.echo(
                f"step {step}: loss {total / _CHECKPOINT:.4f}, {time.monotonic() - began:.0f} s"
            )
            total = 0.0
    export(average.module, out or _SHIPPED / (MOVING if moving else FIXED))


if __name__ == "__main__":
    main()
