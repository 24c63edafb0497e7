package txcheck

// This file finds code that goes through a container, where it should go through its view.

import (
	"go/ast"
	"go/types"
	"slices"
)

// checkScans reports the containers that fn encodes and, in a snapshot, those that it
// prints or has a helper go through. Elsewhere these are likely to be for a message.
func (c *checker) checkScans(fn *function) {
	if c.once[fn] && !c.readOnly[fn] && !c.again[fn] {
		return // Irrevocably holds other writers back, so even direct reads see one state
	}
	body := c.outermost(fn)
	c.actsDuring(fn, false, func(call *ast.CallExpr, a act) {
		encodes := len(a.Via) == 0 && (a.Format == asJSON || a.Format == asYAML)
		if !encodes && !c.readOnly[fn] {
			return
		}
		switch a.Kind {
		case scans:
			if (a.on == nil || !c.isFresh(a.on, body)) && !c.fills(body, c.target(a)) {
				c.report(call, direct, nil, "%s reads outside the snapshot: hand %s or a view to %s and read through that", a.subject(), txName(fn), a.Via[0])
			}
		case traverses:
			s, ok := c.sharedSighting(a, body)
			// A method that is called on the container itself is for checkDirect to judge.
			syntax, _ := c.method(call.Fun)
			if ok && (len(a.Via) > 0 || syntax == nil || syntax.X != s.in) {
				c.report(call, direct, nil, "%s reads %s outside the transaction: give it the view that In(%s) returns", a.subject(), s, txName(fn))
			}
		}
	})
}

// checkRanges reports the loops of fn over a container in which no call shows it:
// those over the method Range, and over an iterator that was taken beforehand.
func (c *checker) checkRanges(fn *function) {
	c.during(fn, false, func(n ast.Node) {
		loop, ok := n.(*ast.RangeStmt)
		if !ok {
			return
		}
		c.checkDirect(fn, loop.X, loop.X)
		call, ok := c.definition(loop.X).(*ast.CallExpr)
		if !ok || !c.readOnly[fn] || within(call.Pos(), c.outermost(fn)) || !c.isLibraryCall(call) || !isIterator(c.info.TypeOf(call)) {
			return
		}
		for _, a := range c.acts(call) {
			s, ok := c.sharedSighting(a, c.outermost(fn))
			if ok {
				c.report(loop.X, direct, nil, "%s reads %s outside the snapshot: take the iterator from In(%s)", nameOf(loop.X), s, txName(fn))
			}
		}
	})
}

// sharedSighting returns a container that a goes through, and that fn neither made nor fills.
func (x *index) sharedSighting(a act, fn *function) (sighting, bool) {
	if a.Kind != traverses || a.Format == asXML {
		return sighting{}, false
	}
	for _, s := range x.sightings(a.on, a.Format) {
		if !s.view && !x.isFresh(s.in, fn) && !x.fills(fn, x.placeOf(s.in)) {
			return s, true
		}
	}
	return sighting{}, false
}

// fills reports whether fn, or a helper, writes directly to p or to a part of it.
// That is a copy being made, which no view would show.
func (x *index) fills(fn *function, p place) (found bool) {
	x.actsDuring(fn, true, func(_ *ast.CallExpr, a act) {
		to := x.target(a)
		found = found || (a.Kind == writes || a.Kind == begins) && (p.covers(to) || to.covers(p))
	})
	return found
}

// addScan adds to a summary the container that a goes through or, if it is up to
// the caller whether there is one, the parameter that may hold it.
func (s summing) addScan(call *ast.CallExpr, a act) {
	found, ok := s.sharedSighting(a, s.fn)
	v := s.variable(a.on)
	switch {
	case ok:
		a.Kind, a.Format, a.on = scans, "", found.in
		s.addAct(call, a)
	case v != nil && types.IsInterface(v.Type()) && len(s.reassigned(v)) == 0 && len(s.mentions[v]) == 1:
		s.add(call, a.effect, place{root: v})
	}
}

// methodScans reports whether a method of this package goes through a container of its receiver's.
func (x *index) methodScans(method *types.Func) bool {
	fn := x.declared[method.Origin()]
	return fn != nil && slices.ContainsFunc(x.effectsOf(fn), func(e effect) bool { return e.Kind == scans && e.Operand == receiver })
}
