"""Codes to compute with: two blocks as one, and the merged code of a measurement."""

from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.codes.css import CSSCode, Structure
from homqec.codes.registry import FAMILIES, as_code, family
from homqec.codes.stabilizers import Code, StabilizerCode, symplectic
from homqec.core.errors import InputError


def _side_by_side(one: gf2.Matrix, other: gf2.Matrix) -> gf2.Matrix:
    pairs = zip(paulis.halves(one), paulis.halves(other), strict=True)
    return paulis.joined(*(sparse.block_diag(pair, format="csr") for pair in pairs))


@family
def direct_sum(a: Code | str, b: Code | str) -> Code:
    """Two blocks as one code, with the qubits and logical operators of a and then those of b."""
    blocks = as_code(a), as_code(b)
    if subsystems := [block.spec for block in blocks if block.gauge]:
        raise InputError(
            f"direct_sum needs stabiliser codes, and {subsystems[0]} has gauge qubits."
        )
    one, other = blocks
    code: Code
    if isinstance(one, CSSCode) and isinstance(other, CSSCode):
        pairs = (one.hx, other.hx), (one.hz, other.hz), (one.lx, other.lx), (one.lz, other.lz)
        hx, hz, lx, lz = (sparse.block_diag(pair, format="csr") for pair in pairs)
        code = CSSCode(hx, hz, lx=lx, lz=lz) if lx.nnz else CSSCode(hx, hz)
    else:
        checks, lx, lz = map(_side_by_side, symplectic(one), symplectic(other))
        code = StabilizerCode(checks, lx=lx, lz=lz) if lx.nnz else StabilizerCode(checks)
    code.structure = Structure(blocks=blocks)
    return code


@family
def surgery(code: Code | str, operator: str | None = None, physical: str | None = None) -> Code:
    """The merged code in which a logical operator, such as "X0*Z3", has become a stabiliser.

    Its graph is the smallest found that keeps the distance. `physical`, such as "X3*X7*X12", gives
    the operator on exactly those qubits.
    """
    from homqec.codes.merging.cone import Attachment, Cone  # NetworkX is slow to import.
    from homqec.codes.merging.graphs import graphs_for
    from homqec.codes.merging.operators import requested_operator

    code = as_code(code)
    graph = graphs_for(code, requested_operator(code, operator, physical), physical is not None)[0]
    checks = list(filter(None, paulis.letters(symplectic(code)[0])))
    return Cone(Attachment(checks, code.n, graph.operator), graph.edges).code()


FAMILIES.pasted = {**FAMILIES.pasted, "operator": False, "physical": False}
