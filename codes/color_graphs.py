"""The graph behind a colour code on a closed surface, whose vertices are the qubits."""

from collections import defaultdict

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.codes.css import CSSCode
from homqec.core.jit import Array


def edges(code: CSSCode) -> Array:
    """Those of the construction, or else the pairs of qubits that two faces share."""
    if code.structure.edges is not None:
        return code.structure.edges
    faces = [set(face) for face in gf2.supports(code.hx)]
    touching = sparse.triu(code.hx.astype(int) @ code.hx.T, 1).tocoo()
    shared = (faces[f] & faces[g] for f, g in zip(touching.row, touching.col, strict=True))
    return np.array([sorted(pair) for pair in shared if len(pair) == 2], dtype=int).reshape(-1, 2)


def rings(code: CSSCode) -> list[list[int]] | None:
    """Each face's vertices in order, or None if this is no such code."""
    is_self_dual = code.hx.shape == code.hz.shape and not (code.hx != code.hz).nnz
    if not is_self_dual or (gf2.column_weights(code.hx) != 3).any():
        return None
    neighbours = defaultdict(set)
    for one, other in edges(code).tolist():
        neighbours[one].add(other)
        neighbours[other].add(one)
    found = []
    for face in map(set, filter(None, gf2.supports(code.hx))):
        ring = [min(face)]
        while onward := (neighbours[ring[-1]] & face) - set(ring):
            ring.append(min(onward))
        if len(ring) < len(face) or any(len(neighbours[v] & face) != 2 for v in face):
            return None
        found.append(ring)
    return found


def faces_by_color(code: CSSCode) -> Array | None:
    """For a code with rings, each qubit's face of each colour; None if three do not suffice."""
    faces, members = gf2.supports(code.hx.T), gf2.supports(code.hx)
    known = code.face_colors
    colors = {} if known is None else dict(enumerate(known.tolist()))
    for start in range(code.n):
        if any(face in colors for face in faces[start]):
            continue
        colors |= {face: color for color, face in enumerate(faces[start])}
        waiting = list(faces[start])
        while waiting:
            for qubit in members[waiting.pop()]:
                if len(open_faces := [face for face in faces[qubit] if face not in colors]) == 1:
                    colors[open_faces[0]] = min({0, 1, 2} - {colors.get(f) for f in faces[qubit]})
                    waiting += open_faces
    shown = np.array([[colors.get(face, -1) for face in own] for own in faces])
    order = np.argsort(shown, axis=1)
    is_proper = (np.take_along_axis(shown, order, axis=1) == np.arange(3)).all()
    return np.take_along_axis(np.array(faces), order, axis=1) if is_proper else None
