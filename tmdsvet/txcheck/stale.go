package txcheck

// This file finds results that an abandoned attempt can leave behind. paths.go
// follows the control flow.

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// checkStale reports the outer variables that body assigns on some of the paths
// to a commit, and not on others.
func (c *checker) checkStale(body *function, runner *ast.CallExpr) {
	results := c.resultsOf(body)
	outcome := map[place]paths{}
	for _, a := range results {
		if _, ok := outcome[a.to]; !ok {
			outcome[a.to] = c.pathsToCommit(body, a.to)
		}
	}
	reported := map[place]bool{}
	for _, a := range results {
		if outcome[a.to] != set|unset || reported[a.to] || !c.readElsewhere(a.to, body) {
			continue
		}
		// A value may be stale if another result says not to look at it. A flag may not.
		vouched := body.tx != nil && body.sig.Results().Len() > 1 ||
			slices.ContainsFunc(results, func(w assignment) bool { return outcome[w.to] == set && c.vouches(w, a, body) })
		if isBool(c.info.TypeOf(a.lhs)) && c.info.Types[a.from].Value != nil || !vouched {
			reported[a.to] = true
			cure := "reset it at the top of the callback"
			if body.tx != nil {
				cure = "reset it at the top of the body, or return it through tmds.Result"
			}
			c.report(a.lhs, rerun, nil, "%s is assigned on some paths only, so it can keep the value of an abandoned run: %s", types.ExprString(a.lhs), cmp.Or(c.perRowCure(runner), cure))
		}
	}
}

// resultsOf returns the plain assignments by which body passes something out.
func (x *index) resultsOf(body *function) (results []assignment) {
	x.during(body, true, func(n ast.Node) {
		s, ok := n.(*ast.AssignStmt)
		if !ok || s.Tok != token.ASSIGN {
			return
		}
		for _, lhs := range s.Lhs {
			p := x.placeOf(lhs)
			if !outlasts(p, body) || x.indexVaries(lhs, body) {
				continue
			}
			for _, a := range x.assigned[p.root] {
				if a.lhs == lhs && !x.accumulates(lhs, s.Tok, a.from, body) {
					results = append(results, a)
				}
			}
		}
	})
	return results
}

// outlasts reports whether p lasts from one attempt at body to the next.
func outlasts(p place, body *function) bool {
	if recv := body.sig.Recv(); recv != nil && p.root == recv {
		return is[*types.Pointer](recv.Type())
	}
	return p.root != nil && !within(p.root.Pos(), body)
}

// indexVaries reports whether attempts may differ in which element e is.
func (x *index) indexVaries(e ast.Expr, body *function) bool {
	for n := range ast.Preorder(e) {
		if e, ok := n.(*ast.IndexExpr); ok && x.varies(e.Index, body) {
			return true
		}
	}
	return false
}

// vouches reports whether the result that w assigns can tell the caller if a has
// run: it changes beside a, or the body tests it.
func (x *index) vouches(w, a assignment, body *function) bool {
	beside := slices.ContainsFunc(x.assigned[w.to.root], func(o assignment) bool {
		return o.to == w.to && o.lhs != w.lhs && within(o.lhs.Pos(), body) && within(a.lhs.Pos(), o.block)
	})
	return beside || slices.ContainsFunc(x.mentions[w.to.root], func(id *ast.Ident) bool {
		switch enclosing[ast.Stmt](x, id).(type) {
		case *ast.IfStmt, *ast.SwitchStmt, *ast.CaseClause:
			return within(id.Pos(), body) && id.Pos() < a.lhs.Pos()
		}
		return false
	})
}

// readElsewhere reports whether code outside body may read what body leaves in p.
// If not, p is only scratch space.
func (x *index) readElsewhere(p place, body *function) bool {
	overwrites := func(id *ast.Ident) bool {
		s, ok := x.parent[id].(*ast.AssignStmt)
		return ok && (s.Tok == token.ASSIGN || s.Tok == token.DEFINE) && slices.Contains(s.Lhs, ast.Expr(id))
	}
	before := false
	for _, id := range x.mentions[p.root] {
		switch {
		case within(id.Pos(), body):
			if isError(p.root.Type()) && !overwrites(id) {
				return false // the body deals with it
			}
		case id.Pos() > body.Pos():
			return !overwrites(id) || p.root.Kind() == types.PackageVar
		default:
			loop := enclosing[*ast.ForStmt](x, id)
			before = before || !overwrites(id) && loop != nil && within(body.Pos(), loop)
		}
	}
	return before || p.root.Kind() != types.LocalVar && (p.root.Kind() != types.ParamVar || !is[*types.Basic](p.root.Type()))
}
