package txcheck

// This file carries a trace across calls.

import (
	"go/ast"
	"go/types"
	"slices"
)

func (f frame) call(call *ast.CallExpr) {
	switch name := f.tmdsName(call); {
	case name == "OnCommit":
		return
	case name == "OnAbort":
		f.quiet, f.cleanup = true, true
		f.invoke(&ast.CallExpr{Fun: call.Args[len(call.Args)-1]})
		return
	case f.isGroupGo(call):
		f.spawn(call, call)
		return
	}
	switch f.builtin(call) {
	case "close":
		f.channel(call, call.Args[0], "close of")
		fallthrough
	case "append", "cap", "len":
		for _, arg := range call.Args {
			f.walk(arg)
		}
		return
	}
	if !f.looksInside(f.functionOf(call.Fun)) {
		for _, a := range f.acts(call) {
			if a.Kind.repeats() {
				f.repeat(call, a)
			}
		}
	}
	if slices.ContainsFunc(known[f.qualified(call)], func(e effect) bool { return e.Kind.repeats() }) {
		for _, e := range operands(call) { // it resets none of them
			f.walk(e)
		}
		return
	}
	f.invoke(call)
	for _, callback := range f.callbacks(call) {
		f.enter(f.functionOf(callback), nil)
	}
}

// looksInside reports whether the problems of fn are to be found where they stand,
// and not by its summary. An ordinary function serves other callers too; a closure
// or a function that takes a Tx does not.
func (f frame) looksInside(fn *function) bool {
	if fn == nil {
		return false
	}
	_, literal := fn.Node.(*ast.FuncLit)
	return literal || fn.tx != nil && f.summarizing == nil
}

// skips reports whether fn is not to be walked.
func (f frame) skips(fn *function) bool {
	return fn == nil || f.entered[frameKey{fn, f.quiet, f.cleanup}] || len(f.stack) > f.depth && !f.looksInside(fn)
}

// invoke follows call into its function, if that is in the package. Whatever it
// cannot follow there, it takes to be reset.
func (f frame) invoke(call *ast.CallExpr) {
	fn := f.functionOf(call.Fun)
	callee := f
	callee.quiet = f.quiet || !f.looksInside(fn)
	if callee.skips(fn) {
		fn = nil
	}

	var bindings []binding
	if _, literal := ast.Unparen(call.Fun).(*ast.FuncLit); !literal {
		f.walk(call.Fun)
	}
	if syntax, sel := f.method(f.definition(call.Fun)); sel != nil {
		recv := f.fieldOf(syntax.X, embedding(sel.Index()))
		if fn != nil && f.follows(fn.sig.Recv()) {
			bindings = append(bindings, binding{fn.sig.Recv(), f.resolve(recv), f.made(syntax.X)})
		} else if !onlyLooks(syntax.Sel.Name) {
			f.resetPlace(recv)
		}
	}
	for i, arg := range call.Args {
		var param *types.Var
		if fn != nil {
			param = f.parameter(call, fn.sig, i)
		}
		if p := f.placeOf(arg); p.root != nil && f.follows(param) {
			bindings = append(bindings, binding{param, f.resolve(p), f.made(arg)})
			continue
		}
		if !slices.Contains(f.callbacks(call), arg) {
			f.walk(arg)
			f.lend(arg)
			f.hushed().enter(f.functionOf(arg), nil)
		}
		if param != nil {
			bindings = append(bindings, binding{param: param, fresh: f.made(arg)})
		}
	}
	callee.enter(fn, bindings)
}

// A binding ties a parameter to its argument.
type binding struct {
	param  *types.Var
	target place // zero if the parameter is a copy, or its target is unknown
	fresh  bool
}

// follows reports whether param refers to its argument for the whole call.
func (f frame) follows(param *types.Var) bool {
	if param == nil || len(f.reassigned(param)) > 0 {
		return false
	}
	return is[*types.Pointer](param.Type()) || is[*types.Map](param.Type()) || is[*types.Chan](param.Type())
}

// enter walks fn, unless it is to be skipped.
func (f frame) enter(fn *function, bindings []binding) {
	if f.skips(fn) {
		return
	}
	f.entered[frameKey{fn, f.quiet, f.cleanup}] = true
	for _, b := range bindings {
		f.fresh[b.param] = b.fresh
		if b.target.root != nil {
			f.alias[b.param] = b.target
		}
	}
	f.stack = append(slices.Clip(f.stack), fn)
	f.walk(fn.body)
	for _, b := range bindings {
		delete(f.fresh, b.param)
		delete(f.alias, b.param)
	}
}
