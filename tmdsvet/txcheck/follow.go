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
	f.invoke(call)
	for _, callback := range f.callbacks(call) {
		f.enter(f.functionOf(callback), nil)
	}
}

// invoke follows call into its function, if that is in the package. Whatever it
// cannot follow there, it takes to be reset.
func (f frame) invoke(call *ast.CallExpr) {
	fn := f.functionOf(call.Fun)
	callee := f
	if fn != nil && fn.tx == nil {
		// An ordinary function serves other callers too; a closure does not.
		_, declared := fn.Node.(*ast.FuncDecl)
		callee.quiet = f.quiet || declared
	}
	if f.entered[frameKey{fn, callee.quiet, f.cleanup}] {
		fn = nil
	}

	var bindings []binding
	if _, literal := ast.Unparen(call.Fun).(*ast.FuncLit); !literal {
		f.walk(call.Fun)
	}
	if syntax, sel := f.method(f.definition(call.Fun)); sel != nil {
		receiver := f.fieldOf(syntax.X, embedding(sel.Index()))
		if fn != nil && f.follows(fn.sig.Recv()) {
			bindings = append(bindings, binding{fn.sig.Recv(), f.resolve(receiver), f.made(syntax.X)})
		} else {
			f.resetPlace(receiver)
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

// enter walks fn, unless it is nil or has been walked in the same way before.
func (f frame) enter(fn *function, bindings []binding) {
	key := frameKey{fn, f.quiet, f.cleanup}
	if fn == nil || f.entered[key] {
		return
	}
	f.entered[key] = true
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
