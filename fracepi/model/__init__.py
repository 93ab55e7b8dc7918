"""Models as data: definitions, formulas, and the programs generated from them."""

from fracepi.model.compiled import CompiledModel, compile_model, evaluate_formula
from fracepi.model.definition import COUNTERS, Compartment, Flow, ModelDefinition, Parameter
from fracepi.model.library import BUILT_IN, get_model, list_models, model_file_faults
from fracepi.model.operator import DISCRETE_OPERATORS, OPERATORS, Operator, order_values

__all__ = [
    "BUILT_IN",
    "COUNTERS",
    "DISCRETE_OPERATORS",
    "OPERATORS",
    "Compartment",
    "CompiledModel",
    "Flow",
    "ModelDefinition",
    "Operator",
    "Parameter",
    "compile_model",
    "evaluate_formula",
    "get_model",
    "list_models",
    "model_file_faults",
    "order_values",
]
