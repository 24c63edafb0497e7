package txcheck

import (
	"go/ast"
	"go/types"
	"slices"
)

// varies reports whether n, which may be nil, is seen to depend on what an attempt
// at body reads from containers, and so may differ from one attempt to the next.
func (x *index) varies(n ast.Node, body *function) bool {
	return variance{x, body, map[*types.Var]bool{}}.of(n)
}

// A variance is one query.
type variance struct {
	*index
	body *function
	seen map[*types.Var]bool
}

func (q variance) of(n ast.Node) bool {
	if n == nil {
		return false
	}
	for n := range ast.Preorder(n) {
		switch n := n.(type) {
		case *ast.CallExpr:
			if q.isLibraryCall(n) && !q.isLibraryCall(n, "Entry") {
				return true
			}
		case *ast.Ident:
			if v := q.variable(n); v != nil && !v.IsField() && !q.seen[v] && q.ofVariable(v) {
				return true
			}
		}
	}
	return false
}

func (q variance) ofVariable(v *types.Var) bool {
	q.seen[v] = true
	if isTx(v.Type()) || isView(v.Type()) || v.Kind() == types.ParamVar && within(v.Pos(), q.body) {
		return true
	}
	captured := v.Kind() == types.PackageVar || v.Parent() != nil && v.Parent().Contains(q.body.Pos())
	return slices.ContainsFunc(q.assigned[v], func(a assignment) bool {
		if captured {
			// Assigning to one part of it says little about the others.
			return within(a.lhs.Pos(), q.body) && a.to.path == "" && q.of(a.from)
		}
		return q.of(a.from) || q.controls(a, v)
	})
}

// controls reports whether something that varies decides if a, an assignment to v, runs.
func (q variance) controls(a assignment, v *types.Var) bool {
	for n := a.block; n != nil && !within(v.Pos(), n); n = q.parent[n] {
		if q.decides(n) {
			return true
		}
	}
	return false
}

// decides reports whether n is a statement whose choice of path varies.
func (q variance) decides(n ast.Node) bool {
	switch s := n.(type) {
	case *ast.IfStmt:
		return q.of(s.Cond)
	case *ast.ForStmt:
		return q.of(s.Cond)
	case *ast.RangeStmt:
		return q.of(s.X)
	case *ast.TypeSwitchStmt:
		return q.of(s.Assign)
	case *ast.SwitchStmt:
		return q.of(s.Tag) || slices.ContainsFunc(s.Body.List, func(clause ast.Stmt) bool {
			return slices.ContainsFunc(clause.(*ast.CaseClause).List, func(e ast.Expr) bool { return q.of(e) })
		})
	}
	return false
}
