"""Writing a policy as ONNX. The graph is built from the layers, which is quick and records no source paths."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from onnx import TensorProto, helper, numpy_helper

from ...agents.features.stack import IMAGE, VECTOR
from ...agents.learned.policy_file import FORMAT_VERSION, METADATA_KEY, PolicyMetadata
from .networks import CircularEncoder, moments_of

_OPSET, _IR_VERSION = 17, 8  # old enough for every onnxruntime that the package accepts
_OPERATIONS = {torch.nn.ReLU: "Relu", torch.nn.Tanh: "Tanh", torch.nn.Flatten: "Flatten"}


class Graph:
    """A chain of operations, each on the result of the one before."""

    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []
        self.ends: list[str] = []  # what the next operation takes

    def add(self, operation: str, *values: Any, kind: type = np.float32, **attributes: Any) -> None:
        names = [f"constant{len(self.constants) + i}" for i in range(len(values))]
        self.constants.extend(map(numpy_helper.from_array, (np.asarray(value, kind) for value in values), names))
        sources, self.ends = self.ends, [f"layer{len(self.nodes)}"]
        self.nodes.append(helper.make_node(operation, [*sources, *names], self.ends, **attributes))

    def add_layers(self, layers: Iterable[Any]) -> None:
        for layer in layers:
            weights = [part.detach().numpy() for part in layer.parameters()]
            if isinstance(layer, torch.nn.Linear):
                self.add("Gemm", *weights, transB=1)
            elif isinstance(layer, torch.nn.Conv2d):
                self.add("Conv", *weights, strides=layer.stride)
            else:
                self.add(_OPERATIONS[type(layer)])

    def file(self, inputs: list[Any], outputs: list[Any], metadata: dict[str, Any]) -> bytes:
        graph = helper.make_graph(self.nodes, "policy", inputs, outputs, self.constants)
        file = helper.make_model(graph, ir_version=_IR_VERSION, opset_imports=[helper.make_opsetid("", _OPSET)])
        helper.set_model_props(file, {METADATA_KEY: json.dumps(metadata)})
        return file.SerializeToString()


def exported(model: Any, normaliser: Any, metadata: PolicyMetadata) -> bytes:
    """The mean action for a batch of features, as `model.predict` gives it for their normalised values."""
    chain, shapes, encoded = Graph(), metadata.features.shapes, []
    if VECTOR in shapes:
        chain.ends, moments = [VECTOR], moments_of(normaliser)
        chain.add("Sub", moments.mean)
        chain.add("Div", np.sqrt(moments.var + normaliser.epsilon))
        chain.add("Clip", -normaliser.clip_obs, normaliser.clip_obs)
        if isinstance(encoder := model.policy.features_extractor, CircularEncoder):
            _add_circular(chain, encoder)
        encoded += chain.ends
    if IMAGE in shapes:
        chain.ends = [IMAGE]
        chain.add("Div", np.iinfo(np.uint8).max)
        chain.add_layers(model.policy.features_extractor.layers)
        chain.ends = encoded + chain.ends
        chain.add("Concat", axis=1)
    chain.add_layers(_layers(model.policy))
    chain.add("Clip", -1, 1)
    chain.nodes[-1].output[0] = "action"
    inputs, outputs = (
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, ["batch", *shape]) for name, shape in end.items()]
        for end in (shapes, {"action": model.action_space.shape})
    )
    return chain.file(inputs, outputs, {"version": FORMAT_VERSION, **metadata.model_dump(mode="json")})


def _add_circular(chain: Graph, encoder: CircularEncoder) -> None:
    vector = chain.ends
    chain.add("Gather", encoder.rest.numpy(), kind=np.int64, axis=1)
    rest, chain.ends = chain.ends, vector
    chain.add("Gather", encoder.table.numpy().T[:, None], kind=np.int64, axis=1)
    chain.add_layers(encoder.layers)
    chain.add("Transpose", perm=(0, 2, 3, 1))
    chain.add("Flatten")
    chain.ends = rest + chain.ends
    chain.add("Concat", axis=1)


def _layers(policy: Any) -> list[Any]:
    if hasattr(policy, "actor"):
        return [*policy.actor.latent_pi, policy.actor.mu, torch.nn.Tanh()]
    return [*policy.mlp_extractor.policy_net, policy.action_net]
