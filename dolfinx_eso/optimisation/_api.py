"""The public names of `dolfinx_eso.optimisation`, which it loads on first use."""

from dolfinx_eso.optimisation.beso import BESO
from dolfinx_eso.optimisation.callables import Callables
from dolfinx_eso.optimisation.design_field import DesignField
from dolfinx_eso.optimisation.design_space import DesignSpace
from dolfinx_eso.optimisation.eso import ESO
from dolfinx_eso.optimisation.gradient_method import GradientMethod
from dolfinx_eso.optimisation.iterate import Iterate
from dolfinx_eso.optimisation.loop import Loop, UpdateRule
from dolfinx_eso.optimisation.optimality_criteria import OptimalityCriteria
from dolfinx_eso.optimisation.problem import Problem
from dolfinx_eso.optimisation.results import Iteration, Limit, Optimisation
from dolfinx_eso.optimisation.run import optimise
from dolfinx_eso.optimisation.sqp import SQP
from dolfinx_eso.optimisation.sumt import SUMT
from dolfinx_eso.optimisation.surrogate import Surrogate

__all__ = [
    "BESO",
    "ESO",
    "SQP",
    "SUMT",
    "Callables",
    "DesignField",
    "DesignSpace",
    "GradientMethod",
    "Iterate",
    "Iteration",
    "Limit",
    "Loop",
    "OptimalityCriteria",
    "Optimisation",
    "Problem",
    "Surrogate",
    "UpdateRule",
    "optimise",
]
