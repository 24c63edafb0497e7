package txcheck

// This file holds what the analyzer knows of tmds and of the standard library.

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

const tmdsPath = "github.com/go-tmds/stm/tmds"

// isWrite reports whether a container's method of that name may change it.
func isWrite(method string) bool {
	switch method {
	case "All", "Ascend", "At", "Back", "Backward", "Between", "Ceiling", "Contains", "Descend", "Floor",
		"Front", "Higher", "In", "Keys", "Len", "Load", "Lower", "Max", "Min", "Range", "Values":
		return false
	}
	return true
}

// renamedInView maps the library's direct methods to their counterparts in the
// view, where the names differ.
var renamedInView = map[string]string{"PutFront": "PushFront", "PutBack": "PushBack", "Insert": "Store"}

// seesLibrary reports whether pkg is tmds or imports it, directly or not.
func seesLibrary(pkg *types.Package, seen map[*types.Package]bool) bool {
	if seen[pkg] {
		return false
	}
	seen[pkg] = true
	return pkg.Path() == tmdsPath ||
		slices.ContainsFunc(pkg.Imports(), func(p *types.Package) bool { return seesLibrary(p, seen) })
}

func pathOf(obj types.Object) string {
	if obj.Pkg() == nil {
		return ""
	}
	return obj.Pkg().Path()
}

// inLibrary reports whether obj belongs to tmds or one of its containers.
func inLibrary(obj types.Object) bool {
	return strings.HasPrefix(pathOf(obj)+"/", tmdsPath+"/")
}

// isNamed reports whether t is one of the named types of the package at path.
func isNamed(t types.Type, path string, names ...string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && pathOf(named.Obj()) == path && slices.Contains(names, named.Obj().Name())
}

func isTx(t types.Type) bool { return isNamed(t, tmdsPath, "Tx") }

// isGroup reports whether t is, or points to, a type that waits for goroutines.
func isGroup(t types.Type) bool {
	t = pointee(t)
	return isNamed(t, "sync", "WaitGroup") || isNamed(t, "golang.org/x/sync/errgroup", "Group")
}

// pointee returns what t points to, or t itself if it is not a pointer.
func pointee(t types.Type) types.Type {
	if p, ok := t.Underlying().(*types.Pointer); ok {
		return p.Elem()
	}
	return t
}

// is reports whether the underlying type of t, which may be nil, is a T.
func is[T types.Type](t types.Type) bool {
	if t == nil {
		return false
	}
	_, ok := t.Underlying().(T)
	return ok
}

// viewOf returns the result type of obj if obj is a method In(tmds.Tx) whose
// result has methods, which is all that makes a type a container.
func viewOf(obj types.Object) types.Type {
	in, ok := obj.(*types.Func)
	if !ok || in.Name() != "In" {
		return nil
	}
	sig := in.Signature()
	if sig.Recv() == nil || sig.Params().Len() != 1 || !isTx(sig.Params().At(0).Type()) || sig.Results().Len() != 1 {
		return nil
	}
	if view := sig.Results().At(0).Type(); len(typeutil.IntuitiveMethodSet(view, nil)) > 0 {
		return view
	}
	return nil
}

// callee returns the function or method that call names, in its generic form.
func (x *index) callee(call *ast.CallExpr) *types.Func {
	if f, ok := typeutil.Callee(x.info, call).(*types.Func); ok {
		return f.Origin()
	}
	return nil
}

// builtin returns the name of the built-in function that call invokes, if any.
func (x *index) builtin(call *ast.CallExpr) string {
	if b, ok := typeutil.Callee(x.info, call).(*types.Builtin); ok {
		return b.Name()
	}
	return ""
}

// tmdsName returns the name of the function or method of package tmds that call
// invokes, if any.
func (x *index) tmdsName(call *ast.CallExpr) string {
	if f := x.callee(call); f != nil && pathOf(f) == tmdsPath {
		return f.Name()
	}
	return ""
}

// startsTransaction reports whether the tmds function of that name runs its
// last argument as a new transaction.
func startsTransaction(name string) bool {
	return name == "Atomically" || name == "AtomicallyContext" || name == "Snapshot" || name == "Irrevocably"
}

// callbacks returns the arguments that call is known to run before it returns.
func (x *index) callbacks(call *ast.CallExpr) []ast.Expr {
	f := x.callee(call)
	if f == nil {
		return nil
	}
	switch name := f.Name(); {
	case inLibrary(f) && name == "OrElse":
		return call.Args
	case inLibrary(f) && (startsTransaction(name) || slices.Contains([]string{"Nested", "Compute", "LoadOrCompute", "Update"}, name)):
	case name == "Range", slices.Contains([]string{"maps", "slices", "sort"}, pathOf(f)):
	default:
		return nil
	}
	// A function passed for a type parameter, as to slices.Insert, is only a value.
	params := f.Signature().Params()
	if len(call.Args) == 0 || params.Len() == 0 || !is[*types.Signature](params.At(params.Len()-1).Type()) {
		return nil
	}
	return call.Args[len(call.Args)-1:]
}

// isGroupGo reports whether call is a go statement by another name.
func (x *index) isGroupGo(call *ast.CallExpr) bool {
	f := x.callee(call)
	return f != nil && f.Name() == "Go" && f.Signature().Recv() != nil && isGroup(f.Signature().Recv().Type())
}

// isAfterFunc reports whether call runs its argument later, in a new goroutine.
func (x *index) isAfterFunc(call *ast.CallExpr) bool {
	f := x.callee(call)
	return f != nil && (f.FullName() == "time.AfterFunc" || f.FullName() == "context.AfterFunc")
}
