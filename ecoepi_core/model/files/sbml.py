"""What reading and writing SBML share: the library, the functions, and our own annotation."""

try:
    import libsbml as libsbml
except ImportError as error:
    raise ImportError("SBML needs the sbml extra. Install it with: pip install python-libsbml") from error

FUNCTION_NODES = {
    "exp": libsbml.AST_FUNCTION_EXP,
    "log": libsbml.AST_FUNCTION_LN,
    "sin": libsbml.AST_FUNCTION_SIN,
    "cos": libsbml.AST_FUNCTION_COS,
    "tanh": libsbml.AST_FUNCTION_TANH,
    "atan": libsbml.AST_FUNCTION_ARCTAN,
}

# Our annotation holds what SBML has no place for: the infected states, and values with more than its 15 digits.
NAMESPACE = "urn:ecoepi:model:1"
DIGITS = 15
