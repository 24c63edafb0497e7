package txcheck

// This file finds waits for a time that would never end.

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

func (c *checker) checkRetries(fn *function) {
	now := clock{c.index, c.outermost(fn), nil}
	for _, call := range c.callsDuring(fn, false) {
		switch c.tmdsName(call) {
		case "Retry":
			if !c.hasFallback[fn] && now.awaits(call) && !c.setsAlarm(fn) {
				c.report(call, wait, nil, "Retry depends on the time, but only a write wakes it: use %s.RetryUntil", txName(fn))
			}
		case "RetryUntil":
			// With no error to follow, it is a way to poll.
			ret, _ := lastOf(enclosing[*ast.BlockStmt](c.index, call)).(*ast.ReturnStmt)
			if now.trend(call.Args[len(call.Args)-1]) > 0 && ret != nil && c.fails(ret) {
				c.report(call, wait, nil, "each attempt moves this deadline, so it never comes: compute it before the transaction")
			}
		}
	}
}

// setsAlarm reports whether the declaration around fn has its own means to wake it.
func (x *index) setsAlarm(fn *function) bool {
	for fn.outer != nil {
		fn = fn.outer
	}
	return slices.ContainsFunc(x.calls, func(call *ast.CallExpr) bool {
		return within(call.Pos(), fn) && (x.tmdsName(call) == "RetryUntil" ||
			x.invokes(call, "context.WithDeadline", "context.WithTimeout", "time.AfterFunc", "time.NewTimer", "time.Timer.Reset"))
	})
}

// A clock tells how the expressions of a function change with time.
type clock struct {
	*index
	fn     *function
	trends map[*types.Var]int // of its parameters
}

// awaits reports whether n runs under a condition that time alone will end. One
// that time brings about, such as an entry's having expired, takes a write to end.
func (c clock) awaits(n ast.Node) bool {
	for ; n != c.fn.Node && n != nil; n = c.parent[n] {
		var earlier []ast.Stmt
		switch s := c.parent[n].(type) {
		case *ast.IfStmt:
			if n == s.Body && c.trend(s.Cond) < 0 || n == s.Else && c.trend(s.Cond) > 0 {
				return true
			}
		case *ast.ForStmt:
			if n == s.Body && c.trend(s.Cond) < 0 {
				return true
			}
		case *ast.CaseClause:
			if len(s.List) == 1 && c.trend(s.List[0]) < 0 {
				return true
			}
			earlier = s.Body
		case *ast.BlockStmt:
			earlier = s.List
		}
		if slices.ContainsFunc(earlier, func(s ast.Stmt) bool { return s.End() <= n.Pos() && c.leavesInTime(s) }) {
			return true
		}
	}
	return false
}

// leavesInTime reports whether s will keep what follows it from running, once it is late enough.
func (c clock) leavesInTime(s ast.Stmt) bool {
	switch s := s.(type) {
	case *ast.IfStmt:
		_, returns := lastOf(s.Body).(*ast.ReturnStmt)
		return returns && c.trend(s.Cond) > 0
	case *ast.CaseClause:
		return len(s.List) == 1 && c.trend(s.List[0]) > 0
	}
	return false
}

// trend returns 1 if e grows or becomes true as time passes, -1 for the opposite,
// and 0 if it does neither or may do both.
func (c clock) trend(e ast.Expr) int {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		v := c.variable(e)
		if values := c.reassigned(v); len(values) == 1 && within(v.Pos(), c.fn.body) && values[0].end() <= e.Pos() {
			return c.trend(values[0].from)
		}
		return c.trends[v]
	case *ast.UnaryExpr:
		if e.Op == token.NOT || e.Op == token.SUB {
			return -c.trend(e.X)
		}
	case *ast.BinaryExpr:
		switch x, y := c.trend(e.X), c.trend(e.Y); e.Op {
		case token.LAND, token.LOR, token.ADD:
			return cmp.Compare(x, -y)
		case token.GTR, token.GEQ, token.SUB:
			return cmp.Compare(x, y)
		case token.LSS, token.LEQ:
			return cmp.Compare(y, x)
		}
	case *ast.CallExpr:
		return c.trendOfCall(e)
	}
	return 0
}

func (c clock) trendOfCall(call *ast.CallExpr) int {
	arg := 0
	if len(call.Args) == 1 {
		arg = c.trend(call.Args[0])
	}
	if c.info.Types[call.Fun].IsType() {
		return arg
	}
	if syntax, sel := c.method(call.Fun); sel != nil && pathOf(sel.Obj()) == "time" {
		switch recv := c.trend(syntax.X); syntax.Sel.Name {
		case "After", "Sub", "Compare":
			return cmp.Compare(recv, arg)
		case "Before":
			return cmp.Compare(arg, recv)
		default:
			return cmp.Compare(recv, -arg)
		}
	}
	for _, a := range c.acts(call) {
		switch a.Kind {
		case rises:
			return 1
		case falls:
			return -1
		}
	}
	// A helper may be handed the time, as in job.due(now). Look one call deep.
	fn := c.functionOf(call.Fun)
	if fn == nil || c.trends != nil {
		return 0
	}
	callee := clock{c.index, fn, map[*types.Var]int{}}
	for i, e := range call.Args {
		if param := c.parameter(call, fn.sig, i); param != nil && isNamed(param.Type(), "time", "Time") {
			callee.trends[param] = c.trend(e)
		}
	}
	if len(callee.trends) > 0 {
		if returns := c.returnsOf(fn); len(returns) == 1 {
			return callee.trend(returns[0].Results[0])
		}
	}
	return 0
}
