package txcheck

// This file holds what the analyzer knows of tmds.

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

const (
	modulePath = "github.com/go-tmds/stm"
	tmdsPath   = modulePath + "/tmds"
	tablePath  = tmdsPath + "/table"
)

// isWrite reports whether a container's method of that name may change it.
func isWrite(method string) bool {
	switch method {
	case "All", "Ascend", "At", "Back", "Backward", "Between", "Cap", "Ceiling", "Clone", "Closed", "Contains",
		"Descend", "Floor", "Format", "Front", "Higher", "In", "IsZero", "Keys", "Len", "Load", "Lookup", "Lower",
		"Max", "Min", "Range", "String", "Values":
		return false
	}
	return !strings.HasPrefix(method, "Marshal")
}

// libraryActs returns what a call of f, which belongs to the library, does.
func (x *index) libraryActs(call *ast.CallExpr, f *types.Func) (acts []act) {
	add := func(k kind, on ast.Expr) { acts = append(acts, newAct(k, call, on)) }
	name := f.Name()
	var last ast.Expr
	if len(call.Args) > 0 {
		last = call.Args[len(call.Args)-1]
	}
	syntax, sel := x.method(call.Fun)
	switch {
	case sel != nil && !isTx(pointee(f.Signature().Recv().Type())):
		k, on := x.writeTo(syntax.X)
		if len(sel.Index()) > 1 && k != writesEither { // promoted, so syntax.X is not the container
			if k = writes; isView(pointee(f.Signature().Recv().Type())) {
				k = writesView
			}
		}
		if isWrite(name) && k != harmless {
			add(k, on)
		}
		if (name == "Compute" || name == "Update") && k != writesView {
			add(runsAgain, last)
		}
		if name != "In" && name != "Clone" && !strings.HasPrefix(name, "Marshal") {
			add(loaded, syntax.X)
		}
	case x.isKeyed(call):
		add(runsAgain, last)
		if x.addsIndex(call) {
			add(writes, call.Args[0])
		}
	case pathOf(f) != tmdsPath:
	case mayRerun(name):
		add(begins, nil)
		add(runsAgain, last)
	case name == "Snapshot":
		add(runsInSnapshot, last)
	case name == "Irrevocably":
		add(excludes, nil)
		add(runsIrrevocably, last)
	case name == "Quiesce":
		add(excludes, nil)
	}
	return acts
}

// writeTo returns what a write to the container or view e is, and what it is done to.
func (x *index) writeTo(e ast.Expr) (kind, ast.Expr) {
	if types.IsInterface(x.info.TypeOf(e)) {
		e = x.definition(e)
	}
	t := pointee(x.info.TypeOf(e))
	named, _ := types.Unalias(t).(*types.Named)
	switch {
	case types.IsInterface(t):
		return writesEither, e
	case isView(t):
		return writesView, e
	case named != nil && inLibrary(named.Obj()):
		return writes, e
	}
	return harmless, e
}

// isKeyed reports whether call makes a table or an index from a key function.
func (x *index) isKeyed(call *ast.CallExpr) bool {
	return x.invokes(call, tablePath+".New") || x.addsIndex(call)
}

// addsIndex reports whether call adds an index to the table that is its first argument.
func (x *index) addsIndex(call *ast.CallExpr) bool {
	return x.invokes(call, tablePath+".NewIndex", tablePath+".NewMultiIndex", tablePath+".NewUniqueIndex")
}

// givenStored returns the callback to which call passes a container's values, or nil.
func (x *index) givenStored(call *ast.CallExpr) ast.Expr {
	if x.isLibraryCall(call, "Compute", "Update", "Range") || x.isKeyed(call) {
		return call.Args[len(call.Args)-1]
	}
	return nil
}

// memoizes reports whether call fills a cache, which is as good done once as twice.
func (x *index) memoizes(call *ast.CallExpr) bool { return x.isLibraryCall(call, "LoadOrCompute") }

// isLibraryCall reports whether e calls the library, by one of the names if any are given.
func (x *index) isLibraryCall(e ast.Expr, names ...string) bool {
	call, ok := ast.Unparen(e).(*ast.CallExpr)
	if !ok {
		return false
	}
	f := x.callee(call)
	return f != nil && inLibrary(f) && (len(names) == 0 || slices.Contains(names, f.Name()))
}

// isHook reports whether fn is a literal, written as the argument of the named method of Tx.
func (x *index) isHook(fn *function, name string) bool {
	if fn == nil {
		return false
	}
	call, ok := x.parent[fn.Node].(*ast.CallExpr)
	return ok && x.tmdsName(call) == name
}

// renamedInView maps the library's direct methods to their counterparts in the
// view, where the names differ.
var renamedInView = map[string]string{"PutFront": "PushFront", "PutBack": "PushBack", "Insert": "Store", "Clone": "All"}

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

// isImplementation reports whether path is the library, or a package that it is built from.
func isImplementation(path string) bool {
	return slices.ContainsFunc([]string{"/tmds/", "/engine/", "/specstm/", "/internal/"}, func(dir string) bool {
		return strings.HasPrefix(path+"/", modulePath+dir)
	})
}

// isNamed reports whether t is one of the named types of the package at path.
func isNamed(t types.Type, path string, names ...string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && pathOf(named.Obj()) == path && slices.Contains(names, named.Obj().Name())
}

func isTx(t types.Type) bool { return isNamed(t, tmdsPath, "Tx") }

// isView reports whether t is the view of one of the library's containers.
func isView(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && inLibrary(named.Obj()) && strings.HasPrefix(named.Obj().Name(), "Tx") && !isTx(t)
}

func isError(t types.Type) bool { return isNamed(t, "", "error") }

func isBool(t types.Type) bool { return t != nil && t.Underlying() == types.Typ[types.Bool] }

func isReference(t types.Type) bool {
	return is[*types.Pointer](t) || is[*types.Map](t) || is[*types.Slice](t)
}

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
	if !ok || in == nil || in.Name() != "In" {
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
	return mayRerun(name) || name == "Snapshot" || name == "Irrevocably"
}

// mayRerun reports whether the tmds function of that name is Atomically in some form.
func mayRerun(name string) bool {
	return slices.Contains([]string{"Atomically", "AtomicallyContext", "Do", "Result", "ResultContext"}, name)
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
