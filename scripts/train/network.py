"""A small U-Net, from the maps of `vidsep.masks.inputs` to those of `vidsep.masks.network`."""

import warnings
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

OUTPUTS = 7  # the log odds of object, shadow and ghost, then the four terms of the rule for pixels
_HALVED = ".half"


class Conv(nn.Module):
    """A convolution and a leaky ReLU. Its weight is a matrix, which is what Muon optimises."""

    def __init__(
        self, inputs: int, outputs: int, size: int = 3, stride: int = 1, gaps: int = 1
    ) -> None:
        super().__init__()
        fan_in = inputs * size * size
        self.weight = nn.Parameter(torch.randn(outputs, fan_in) * (1.5 / fan_in) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))
        self._shape, self._geometry = (
            (outputs, size, size, inputs),
            (stride, (size - 1) // 2 * gaps, gaps),
        )

    def forward(self, maps: Tensor) -> Tensor:
        weight = self.weight.view(self._shape).permute(0, 3, 1, 2)
        maps = functional.conv2d(maps, weight, self.bias, *self._geometry)
        return functional.leaky_relu_(maps, 0.1)  # with a plain ReLU, most of the way up dies


class Network(nn.Module):
    """Widths are multiples of 16, which ONNX Runtime would pad them to."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.channels = channels
        self.to_half = Conv(channels, 32, 2, 2)
        self.to_quarter, self.at_quarter = Conv(32, 32, stride=2), Conv(32, 32)
        self.to_eighth, self.at_eighth = Conv(32, 48, stride=2), Conv(48, 48)
        self.to_bottom, self.near, self.far = (
            Conv(48, 64, stride=2),
            Conv(64, 64),
            Conv(64, 64, gaps=2),
        )
        self.from_bottom, self.from_eighth = Conv(64, 48, 1), Conv(48, 32)
        self.from_quarter = Conv(32, 32)
        self.from_half = nn.Sequential(Conv(32, 16, 1), Conv(16, 16))
        self.head = nn.Conv2d(16, 4 * OUTPUTS, 1)
        with torch.no_grad():
            assert self.head.bias is not None
            self.head.bias.view(OUTPUTS, 4).copy_(
                torch.tensor([-3.0, -3, -4, -2, 1, 1, 0])[:, None]
            )

    def forward(self, inputs: Tensor) -> Tensor:
        """At half the size, with four maps for each output: `pixel_shuffle` unfolds them."""
        half = self.to_half(inputs)
        quarter = self.to_quarter(half)
        quarter = quarter + self.at_quarter(quarter)
        eighth = self.to_eighth(quarter)
        eighth = eighth + self.at_eighth(eighth)
        bottom = self.to_bottom(eighth)
        bottom = bottom + self.near(bottom)
        bottom = bottom + self.far(bottom)
        eighth = eighth + _doubled(self.from_bottom(bottom))
        quarter = quarter + _doubled(self.from_eighth(eighth))
        half = half + _doubled(self.from_quarter(quarter))
        return self.head(self.from_half(half))


def _doubled(maps: Tensor) -> Tensor:
    return functional.interpolate(maps, scale_factor=2.0)


def export(network: Network, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that this exporter, which needs no other package, is old
        torch.onnx.export(
            network, (torch.zeros(1, network.channels, 32, 32),), str(path), dynamo=False,
            opset_version=13, input_names=["inputs"], output_names=["odds"],
            dynamic_axes={"inputs": {2: "rows", 3: "columns"}, "odds": {2: "down", 3: "across"}},
        )  # fmt: skip
    onnx.save(halved(onnx.load(path)), path)


def halved(model: onnx.ModelProto) -> onnx.ModelProto:
    """With its weights stored in 16 bits. The runtime widens them once, when it loads them."""
    for stored in model.graph.initializer:
        name, values = stored.name, onnx.numpy_helper.to_array(stored)
        stored.CopyFrom(onnx.numpy_helper.from_array(values.astype("f2"), name + _HALVED))
        widen = onnx.helper.make_node("Cast", [stored.name], [name], to=onnx.TensorProto.FLOAT)
        model.graph.node.insert(0, widen)
    return model


def load(network: Network, path: Path) -> None:
    """Take the weights of an exported network. Inputs that it lacks count for nothing at first."""
    graph = onnx.load(path).graph
    arrays = {
        one.name.removesuffix(_HALVED): torch.tensor(onnx.numpy_helper.to_array(one)).float()
        for one in graph.initializer
    }
    state = {}
    for node in (node for node in graph.node if node.op_type == "Conv"):
        _, weight, bias = node.input
        layer, values = bias.removesuffix(".bias"), arrays[weight]
        if layer == "to_half":
            values = functional.pad(values, (0, 0, 0, 0, 0, network.channels - values.shape[1]))
        state[bias] = arrays[bias]
        state[f"{layer}.weight"] = (
            values if layer == "head" else values.permute(0, 2, 3, 1).flatten(1)
        )
    network.load_state_dict(state)
