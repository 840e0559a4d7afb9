"""Writing the guess and the scorer as one ONNX file."""

import copy
from collections.abc import Iterable
from typing import Any

from onnx import TensorProto, helper
from torch import nn

from ....agents.targets.features import FEATURES
from ....agents.targets.map_layers import LAYERS
from ....agents.targets.policy import CANDIDATES, FLOOR, FORMAT_VERSION, MAP, SCORES, TargetsMetadata
from ..export import Graph
from .guess_learner import GUESSES, UNet
from .scorer import Scorer

_SHAPES = {
    MAP: (1, len(LAYERS), "rows", "columns"),
    FLOOR: (1, GUESSES, "rows", "columns"),
    CANDIDATES: ("count", len(FEATURES)),
    SCORES: ("count", 1),
}


def exported(guess: UNet, scorer: Scorer) -> bytes:
    graph = Graph()
    _add_guess(graph, copy.deepcopy(guess).eval())
    graph.nodes[-1].output[0] = FLOOR
    _add_scorer(graph, scorer)
    graph.nodes[-1].output[0] = SCORES
    inputs, outputs = (
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, _SHAPES[name]) for name in names]
        for names in ((MAP, CANDIDATES), (FLOOR, SCORES))
    )
    return graph.file(inputs, outputs, {"version": FORMAT_VERSION, **TargetsMetadata().model_dump(mode="json")})


def _add_guess(graph: Graph, network: Any) -> None:
    graph.ends, levels = [MAP], []
    for down in network.down:
        _add_convolutions(graph, down)
        levels.append(graph.ends)
    _add_convolutions(graph, network.up[-1])
    for up, level in zip(network.up[-2::-1], levels[-2::-1], strict=True):
        graph.ends = graph.ends + level
        graph.add("Add")
        _add_convolutions(graph, up)
    graph.add("Sigmoid")


def _add_convolutions(graph: Graph, layers: Iterable[Any]) -> None:
    """Each batch normalisation is folded into the convolution before it."""
    for layer in layers:
        if isinstance(layer, nn.Conv2d):
            convolution = layer
        elif isinstance(layer, nn.BatchNorm2d):
            fused = nn.utils.fuse_conv_bn_eval(convolution, layer)
            graph.add("Conv", *_weights(fused), strides=fused.stride, pads=2 * fused.padding)
        elif isinstance(layer, nn.ConvTranspose2d):
            graph.add("ConvTranspose", *_weights(layer), strides=layer.stride)
        else:
            graph.add_layers([layer])


def _weights(layer: nn.Module) -> list[Any]:
    return [part.detach().contiguous().numpy() for part in layer.parameters()]


def _add_scorer(graph: Graph, scorer: Scorer) -> None:
    graph.ends = [CANDIDATES]
    graph.add_layers(scorer.residual)
    residual, graph.ends = graph.ends, [CANDIDATES]
    graph.add("MatMul", scorer.prior.numpy())
    graph.ends = graph.ends + residual
    graph.add("Add")
