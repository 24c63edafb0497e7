package txcheck

// This file sums up what one function does, for its callers.

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// A summing is one pass over a function.
type summing struct {
	*index
	fn     *function
	optout token.Pos // from here on, what happens may be up to a flag of the caller's
}

func (x *index) summarize(fn *function) {
	s := summing{x, fn, x.firstFlagTest(fn)}
	s.addRepeats()
	s.addCalls()
	s.addResults()
	if !x.locks(fn) { // otherwise the object looks after itself
		x.mutations(fn, func(n ast.Node, a act) {
			if from := x.originOf(a.on, a.Path, fn); from.param != nil {
				s.add(n, a.effect, place{from.param, from.path})
			}
		})
	}
}

// add records that the code n does e to the place at.
func (s summing) add(n ast.Node, e effect, at place) {
	e.Operand, e.Path, e.root = operandOf(s.fn, at.root), at.path, nil
	if e.Operand == noOperand && at.root != nil && !within(at.root.Pos(), s.fn) {
		e.root = at.root
	}
	needsOperand := writesView <= e.Kind && e.Kind <= runsIrrevocably
	excused := e.Kind < extends && (n.Pos() > s.optout || s.ignored(n.Pos())) || (e.Kind == pulls || e.Kind == dated) && s.ignored(n.Pos())
	if excused || needsOperand && e.Operand == noOperand ||
		slices.ContainsFunc(s.fn.effects, func(o effect) bool { return o.Kind == e.Kind && o.Operand == e.Operand }) {
		return
	}
	s.fn.effects = append(s.fn.effects, e)
}

// addAct records a, unless it is done to something that the function made.
func (s summing) addAct(n ast.Node, a act) {
	if a.on == nil || !s.isFresh(a.on, s.fn) {
		s.addAt(n, a.effect, s.target(a))
	}
}

// addAt is add for a place that may be rooted in a local variable. That counts
// only if it is seen to hold a parameter or something loaded from a container.
func (s summing) addAt(n ast.Node, e effect, at place) {
	if at.root != nil && within(at.root.Pos(), s.fn.body) {
		from := s.originAt(at, n.Pos(), s.fn)
		if from.param == nil && !from.loaded {
			return
		}
		at = place{from.param, from.path}
	}
	s.add(n, e, at)
}

// addRepeats adds what a re-run would repeat. An ordinary function that computes
// a value may keep books as it likes: it is a cache, or a source of IDs or of
// random numbers.
func (s summing) addRepeats() {
	results := s.fn.sig.Results()
	computes := s.fn.tx == nil && (results.Len() > 1 || results.Len() == 1 && !isError(results.At(0).Type()))
	counts := func(e event) bool {
		k := e.problem.Kind
		return k == emits || k == sleeps || k != harmless && !computes
	}
	// Most functions have nothing to reset, and need no search. For the others it
	// stops a few calls down, which keeps the cost of all summaries linear.
	const searchDepth = 2
	if !slices.ContainsFunc(s.traceAttempt(s.fn, 0), counts) {
		return
	}
	for _, e := range leftBehind(s.traceAttempt(s.fn, searchDepth)) {
		if counts(e) {
			s.addAt(e.node, e.problem, e.at)
		}
	}
}

func (s summing) addCalls() {
	// A function that has a Tx is checked where it stands. One that has it in a
	// field may be choosing between the transaction and direct calls.
	hasTx := s.fn.tx != nil
	s.during(s.fn, false, func(n ast.Node) {
		e, ok := n.(*ast.SelectorExpr)
		hasTx = hasTx || ok && s.info.Selections[e] != nil && isTx(pointee(s.info.TypeOf(e)))
	})
	s.actsDuring(s.fn, true, func(call *ast.CallExpr, a act) {
		switch k := a.Kind; {
		case k == writes && !hasTx && !s.memoizes(call), k == writesEither, k == pulls:
			s.addAct(call, a)
		case (k == begins || k == excludes) && !hasTx:
			for _, on := range s.touchedBy(call, a) {
				a.on = on
				s.addAct(call, a)
			}
		case k == scans && !hasTx && !s.fills(s.fn, s.target(a)):
			s.addAct(call, a)
		case k == traverses && !hasTx:
			s.addScan(call, a)
		case k == writesView:
			s.add(call, a.effect, s.txOf(a.on, s.fn))
		case k.runs():
			s.addWrapped(call, a)
		}
	})
}

// touchedBy returns the containers that the transaction begun by a uses. A nil
// among them stands for ones unknown.
func (x *index) touchedBy(call *ast.CallExpr, a act) (containers []ast.Expr) {
	if len(a.Via) > 0 || a.Kind != begins {
		return []ast.Expr{a.on}
	}
	last := call.Args[len(call.Args)-1]
	if syntax, _ := x.method(last); syntax != nil {
		return []ast.Expr{syntax.X}
	}
	if body := x.functionOf(last); body != nil {
		for _, inner := range x.callsDuring(body, true) {
			if !slices.ContainsFunc(inner.Args, func(e ast.Expr) bool { return isTx(x.info.TypeOf(e)) }) {
				continue
			}
			var on ast.Expr
			if syntax, _ := x.method(inner.Fun); syntax != nil {
				on = syntax.X
			}
			containers = append(containers, on)
		}
	}
	if containers == nil {
		return []ast.Expr{nil}
	}
	return containers
}

// addWrapped adds the parameters that a runs, or that a body which it runs calls,
// if nothing else is done with them.
func (s summing) addWrapped(call *ast.CallExpr, a act) {
	run := []ast.Expr{a.on}
	if body := s.functionOf(a.on); body != nil && within(body.Pos(), s.fn) {
		for _, inner := range s.callsDuring(body, true) {
			run = append(run, inner.Fun)
		}
	}
	for _, e := range run {
		if v := s.variable(e); v != nil && len(s.mentions[v]) == 1 {
			s.add(call, a.effect, place{root: v})
		}
	}
}

// addResults adds what is known of the first result.
func (s summing) addResults() {
	s.clockReadings(s.fn, func(call *ast.CallExpr, a act) { s.add(call, a.effect, place{}) })
	returns := s.returnsOf(s.fn)
	for _, ret := range returns {
		result := ret.Results[0]
		edited := slices.ContainsFunc(s.assigned[s.placeOf(result).root], func(a assignment) bool { return a.to.path != "" })
		if !edited && s.originOf(result, "", s.fn).loaded {
			s.add(ret, effect{Kind: loaded}, place{})
		}
		if t := (clock{s.index, s.fn, nil}).trend(result); t > 0 && len(returns) == 1 {
			s.add(ret, effect{Kind: rises}, place{})
		} else if t < 0 && len(returns) == 1 {
			s.add(ret, effect{Kind: falls}, place{})
		}
		for param := range s.fn.sig.Params().Variables() {
			if s.returnsMore(result, param) {
				s.add(ret, effect{Kind: extends}, place{root: param})
			}
		}
	}
}

// returnsMore reports whether result is param with something added.
func (x *index) returnsMore(result ast.Expr, param *types.Var) bool {
	if len(x.mentions[param]) == 0 {
		return false
	}
	name, values := x.mentions[param][0], x.reassigned(param)
	if slices.ContainsFunc(values, func(a assignment) bool { return !x.buildsOn(a.from, name) }) {
		return false
	}
	return x.buildsOn(result, name) || len(values) > 0 && x.variable(result) == param
}

// firstFlagTest returns the position of fn's first test of a bool parameter, or else its end.
func (x *index) firstFlagTest(fn *function) token.Pos {
	first := fn.End()
	for param := range fn.sig.Params().Variables() {
		for _, id := range x.mentions[param] {
			if s, ok := enclosing[ast.Stmt](x, id).(*ast.IfStmt); ok && isBool(param.Type()) {
				first = min(first, s.Pos())
			}
		}
	}
	return first
}

// operandOf returns the value of effect.Operand that stands for v in fn's summary.
func operandOf(fn *function, v *types.Var) int {
	if v != nil && v == fn.sig.Recv() {
		return receiver
	}
	if i := slices.Index(slices.Collect(fn.sig.Params().Variables()), v); i >= 0 {
		return firstParam + i
	}
	return noOperand
}
