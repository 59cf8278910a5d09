# C types for checks.py.

cimport cython

from gcsplan.model.expressions cimport Measure
from gcsplan.language.statement_reader cimport ReadStatements, sketch_space
from gcsplan.model.forms cimport FormTable, kind_of
from gcsplan.model.statements cimport Comparison, Declaration, Predicate


@cython.final
cdef class _Checker:
    cdef readonly ReadStatements parsed
    cdef readonly object complaints, unit, space, why_space
    cdef readonly dict params, measures, objects, kinds
    cdef set excused_names, misplaced_kinds

    cdef _check_space(self, Declaration item)
    cdef _check_object(self, Declaration item)
    cdef _check_comparison(self, Comparison comparison)

    @cython.locals(measure=Measure)
    cdef _check_side(self, side, line)

    cdef _check_point(self, name, line, mend)
    cdef _check_call(self, FormTable table, name, tuple objects, line)
    cdef _check_distinct(self, owner, tuple objects, line)
    cdef _kind(self, name, line)
