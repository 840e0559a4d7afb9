"""Writing a policy as ONNX. The graph is built from the layers, which is quick and records no source paths."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from onnx import TensorProto, helper, numpy_helper

from ...agents.features.stack import IMAGE, VECTOR
from ...agents.learned.policy_file import FORMAT_VERSION, MEMORY, METADATA_KEY, NEXT_MEMORY, PolicyMetadata
from .networks import CircularEncoder, moments_of
from .ppo.heads import Choices
from .ppo.policy import Policy

_OPSET, _IR_VERSION = 17, 8  # old enough for every onnxruntime that the package accepts
STATE = "state/"  # before the names of the tensors from which training can go on
_OPERATIONS = {torch.nn.ReLU: "Relu", torch.nn.Tanh: "Tanh", torch.nn.Flatten: "Flatten"}


class Graph:
    """A chain of operations, each on the result of the one before."""

    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []
        self.ends: list[str] = []  # what the next operation takes
        self._kept: dict[int, str] = {}  # the names of a network's own tensors, by their addresses

    def keep(self, state: dict[str, Any]) -> None:
        """All of a network's tensors, by their own names. Those that the graph uses are stored only once."""
        for name, tensor in state.items():
            self.constants.append(numpy_helper.from_array(tensor.numpy(), STATE + name))
            self._kept[tensor.data_ptr()] = STATE + name

    def add(self, operation: str, *values: Any, kind: type = np.float32, **attributes: Any) -> None:
        names = [self.constant(value, kind) for value in values]
        sources, self.ends = self.ends, [f"layer{len(self.nodes)}"]
        self.nodes.append(helper.make_node(operation, [*sources, *names], self.ends, **attributes))

    def constant(self, value: Any, kind: type = np.float32) -> str:
        if isinstance(value, torch.Tensor):
            if name := self._kept.get(value.data_ptr()):
                return name
            value = value.detach().numpy()
        self.constants.append(numpy_helper.from_array(np.asarray(value, kind), f"constant{len(self.constants)}"))
        return str(self.constants[-1].name)

    def add_layers(self, layers: Iterable[Any]) -> None:
        for layer in layers:
            weights = list(layer.parameters())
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
    return _policy_file(chain, model.action_space.shape, 0, metadata)


def exported_with_state(policy: Policy, metadata: PolicyMetadata) -> bytes:
    """The likeliest action of `roamgym.PPO`'s network. The file holds its critic too."""
    chain = Graph()
    chain.keep(policy.state_dict())
    chain.ends = [VECTOR]
    chain.add("Sub", policy.mean)
    chain.add("Div", policy.deviation)
    if isinstance(policy.features_extractor, CircularEncoder):
        _add_circular(chain, policy.features_extractor)
    chain.add_layers(policy.trunk)
    if policy.gru:
        _add_memory(chain, policy.gru)
    chain.add_layers([policy.decoder])
    chain.add("Slice", [0], [policy.head.size], [1], kind=np.int64)
    if isinstance(policy.head, Choices):
        chain.add("ArgMax", axis=1, keepdims=0)
        chain.ends.insert(0, chain.constant(policy.head.table))
        chain.add("Gather")
    return _policy_file(chain, policy.action_space.shape, policy.memory, metadata)


def _policy_file(chain: Graph, action_shape: tuple[int, ...], memory: int, metadata: PolicyMetadata) -> bytes:
    chain.add("Clip", -1, 1)
    chain.nodes[-1].output[0] = "action"
    ends = [dict(metadata.features.shapes), {"action": action_shape}]
    if memory:
        ends[0][MEMORY] = ends[1][NEXT_MEMORY] = (memory,)
    inputs, outputs = (
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, ["batch", *shape]) for name, shape in end.items()]
        for end in ends
    )
    return chain.file(inputs, outputs, {"version": FORMAT_VERSION, **metadata.model_dump(mode="json")})


def _add_memory(chain: Graph, gru: torch.nn.GRUCell) -> None:
    """ONNX has the first two gates the other way round, and an axis of time in front."""
    hidden, timed = chain.ends, []
    for name in (*hidden, MEMORY):
        chain.ends = [name]
        chain.add("Unsqueeze", [0], kind=np.int64)
        timed += chain.ends
    inputs, own, *biases = (part.detach().unflatten(0, (3, -1))[[1, 0, 2]].flatten(0, 1) for part in gru.parameters())
    chain.ends = [timed[0], *(chain.constant(part[None]) for part in (inputs, own, torch.cat(biases))), "", timed[1]]
    chain.add("GRU", hidden_size=gru.hidden_size, linear_before_reset=1)
    chain.add("Squeeze", [0, 1], kind=np.int64)
    chain.nodes[-1].output[0], chain.ends = NEXT_MEMORY, [*hidden, NEXT_MEMORY]
    chain.add("Concat", axis=1)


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
