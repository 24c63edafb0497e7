package txcheck

// This file judges what a re-run would repeat. attempt.go gathers the evidence.

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"math"
	"slices"
)

// repeated has, for each kind that repeats, the complaint and its cure in a body.
var repeated = map[kind]struct{ complaint, cure string }{
	accumulates: {"accumulates again each time the %s re-runs", "reset it at the top of the body, or use OnCommit"},
	consumes:    {"is used up further each time the %s re-runs", "work on a copy made in the body"},
	inserts:     {"keeps the keys of an abandoned run if the %s re-runs", "make or clear it at the top of the body"},
	signals:     {"is repeated if the %s re-runs", "move it out of the body, or use OnCommit or a deque"},
	spawns:      {"is started again if the %s re-runs", "start it in OnCommit"},
	counts:      {"counts again each time the %s re-runs", "use a tmds.Counter, or OnCommit"},
	emits:       {"is repeated if the %s re-runs", "move it to OnCommit"},
	sleeps:      {"invites a conflict, and sleeps again if the %s re-runs", "sleep outside the body, or use RetryUntil"},
}

// checkRerun reports the effects that one attempt at body leaves to the next.
func (c *checker) checkRerun(body *function, runner *ast.CallExpr) {
	for _, e := range leftBehind(c.traceAttempt(body, math.MaxInt)) {
		text, what := repeated[e.problem.Kind], "transaction"
		if body.tx == nil {
			what, text.cure = "callback", callbackCure
			if e.problem.Kind.grows() {
				text.cure = "reset it at the top of the callback, or " + callbackCure
			}
		}
		if e.problem.Kind.grows() {
			text.cure = cmp.Or(c.perRowCure(runner), text.cure)
		}
		c.report(e.node, rerun, nil, "%s %s: %s", e.problem.subject(), fmt.Sprintf(text.complaint, what), text.cure)
	}
}

const callbackCure = "move it out of the callback"

// perRowCure returns the cure for a change to an outer variable, if runner runs its
// callback for each row, which leaves the callback no moment to reset it.
func (x *index) perRowCure(runner *ast.CallExpr) string {
	switch {
	case x.isLibraryCall(runner, "OnChange"):
		return "keep it in a container, or use OnCommit"
	case x.isLibraryCall(runner, "UpdateBetween"):
		return "call UpdateBetween on a view, in a body that resets it first"
	}
	return ""
}

// leftBehind returns the problems of a run that it neither resets first nor undoes.
func leftBehind(events []event) (left []event) {
	for i, e := range events {
		if e.problem.Kind == harmless {
			continue
		}
		reset := slices.ContainsFunc(events[:i], func(o event) bool { return o.reset && o.at.covers(e.at) })
		undone := slices.ContainsFunc(events, func(o event) bool { return o.cleanup != e.cleanup && o.at.covers(e.at) })
		if !reset && !undone {
			left = append(left, e)
		}
	}
	return left
}

// accumulates reports whether the assignment of rhs to lhs, by the operator op,
// leaves in lhs a trace of every attempt at body.
func (x *index) accumulates(lhs ast.Expr, op token.Token, rhs ast.Expr, body *function) bool {
	switch op {
	case token.ADD_ASSIGN, token.SUB_ASSIGN, token.MUL_ASSIGN, token.QUO_ASSIGN,
		token.XOR_ASSIGN, token.SHL_ASSIGN, token.SHR_ASSIGN:
		return true
	case token.OR_ASSIGN, token.AND_ASSIGN:
		return x.varies(rhs, body)
	case token.ASSIGN:
		return x.buildsOn(rhs, lhs) || x.isRest(rhs, lhs) || x.merges(rhs, lhs) && x.varies(rhs, body)
	}
	return false
}

func same(a, b ast.Expr) bool {
	return types.ExprString(ast.Unparen(a)) == types.ExprString(ast.Unparen(b))
}

// buildsOn reports whether e is arithmetic on old, or a call that adds to it.
func (x *index) buildsOn(e, old ast.Expr) bool {
	uses := func(operand ast.Expr) bool { return same(operand, old) || x.buildsOn(operand, old) }
	switch e := ast.Unparen(e).(type) {
	case *ast.BinaryExpr:
		switch e.Op {
		case token.ADD, token.SUB, token.MUL, token.QUO, token.XOR, token.SHL, token.SHR:
			return uses(e.X) || uses(e.Y)
		}
	case *ast.CallExpr:
		if x.invokes(e, ".append", "slices.Concat", "errors.Join", "fmt.Sprint", "fmt.Sprintf") && (e.Ellipsis.IsValid() || x.builtin(e) == "") {
			return slices.ContainsFunc(e.Args, uses)
		}
		return slices.ContainsFunc(x.acts(e), func(a act) bool { return a.Kind == extends && uses(a.on) })
	}
	return false
}

// isRest reports whether e is old without its front.
func (x *index) isRest(e, old ast.Expr) bool {
	s, ok := ast.Unparen(e).(*ast.SliceExpr)
	return ok && same(s.X, old) && s.Low != nil && types.ExprString(s.Low) != "0"
}

// merges reports whether e combines old with a value, in a way that shows only if
// that value is not always the same.
func (x *index) merges(e, old ast.Expr) bool {
	uses := func(operand ast.Expr) bool { return same(operand, old) }
	switch e := ast.Unparen(e).(type) {
	case *ast.BinaryExpr:
		return (e.Op == token.LOR || e.Op == token.LAND) && (uses(e.X) || uses(e.Y))
	case *ast.CallExpr:
		return x.invokes(e, ".min", ".max") && slices.ContainsFunc(e.Args, uses)
	}
	return false
}

// fillsCache reports whether a function computes the value for entry from something
// other than containers, after looking for it there. Any attempt would put the same.
func (x *index) fillsCache(entry *ast.IndexExpr, value ast.Expr) bool {
	computed := func(e ast.Expr) bool {
		call, ok := ast.Unparen(e).(*ast.CallExpr)
		return ok && x.builtin(call) == "" && !x.isLibraryCall(call) && !slices.ContainsFunc(call.Args, x.isBound)
	}
	if !computed(value) && !slices.ContainsFunc(x.reassigned(x.variable(value)), func(a assignment) bool { return computed(a.from) }) {
		return false
	}
	for n := range ast.Preorder(x.functionAround(entry).body) {
		if e, ok := n.(*ast.IndexExpr); ok && e.Pos() < entry.Pos() && same(e, entry) {
			return true
		}
	}
	return false
}

// precedesFailure reports whether n is in a branch that ends in an error or a
// panic, after which there is no other attempt.
func (x *index) precedesFailure(n ast.Node) bool {
	block := enclosing[*ast.BlockStmt](x, n)
	if _, branch := x.parent[block].(*ast.IfStmt); !branch {
		return false
	}
	if ret, ok := lastOf(block).(*ast.ReturnStmt); ok {
		return x.fails(ret)
	}
	return x.abandons(block) && x.tmdsName(lastOf(block).(*ast.ExprStmt).X.(*ast.CallExpr)) != "Retry"
}

// onlyWaits reports whether receiving from ch is likely to take nothing that
// anyone will miss: it is a timer, or a signal such as ctx.Done(), which is
// closed and never sent on. A two-way chan struct{} may be a semaphore, so it
// counts as a signal only in a select.
func (x *index) onlyWaits(ch ast.Expr, selected bool) bool {
	t, ok := x.info.TypeOf(ch).Underlying().(*types.Chan)
	if !ok {
		return false
	}
	if empty, ok := t.Elem().Underlying().(*types.Struct); ok && empty.NumFields() == 0 {
		return selected || t.Dir() == types.RecvOnly
	}
	return isNamed(t.Elem(), "time", "Time") && t.Dir() == types.RecvOnly
}

// received returns the channel from which a select case receives, if it does.
func received(clause *ast.CommClause) ast.Expr {
	var receive ast.Expr
	switch s := clause.Comm.(type) {
	case *ast.ExprStmt:
		receive = s.X
	case *ast.AssignStmt:
		receive = s.Rhs[0]
	default:
		return nil
	}
	return ast.Unparen(receive).(*ast.UnaryExpr).X
}

// runsOnce reports whether s tests a flag that it also sets, as in
//
//	if !started { started = true; ... }
//
// and returns the flag.
func (x *index) runsOnce(s *ast.IfStmt) (flag place, ok bool) {
	cond := ast.Unparen(s.Cond)
	if not, ok := cond.(*ast.UnaryExpr); ok && not.Op == token.NOT {
		cond = not.X
	}
	flag = x.placeOf(cond)
	return flag, slices.ContainsFunc(x.assigned[flag.root], func(a assignment) bool { return a.to == flag && a.block == s.Body })
}
