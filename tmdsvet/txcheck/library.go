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
	case "At", "Back", "Ceiling", "Closed", "Contains", "Count", "CountBetween", "Floor", "Format", "Front",
		"Higher", "In", "IsZero", "Len", "Load", "Lower", "Max", "Min":
		return false
	}
	return !isScan(method) && !isInert(method)
}

// isScan reports whether a container's method of that name goes through its contents.
func isScan(method string) bool {
	switch method {
	case "After", "All", "Ascend", "Backward", "Before", "Between", "Clone", "Descend", "Keys", "Lookup", "Range", "String", "Values":
		return true
	}
	return strings.HasPrefix(method, "Marshal")
}

// isInert reports whether a container's method of that name neither reads nor writes what can change.
func isInert(method string) bool { return method == "Cap" || method == "Entry" }

// libraryActs returns what a call of f, which belongs to the library, does.
func (x *index) libraryActs(call *ast.CallExpr, f *types.Func) (acts []act) {
	add := func(k kind, on ast.Expr) { acts = append(acts, newAct(k, call, on)) }
	name, last := f.Name(), lastArgument(call)
	_, sel := x.method(call.Fun)
	switch {
	case sel != nil && holdsData(pointee(f.Signature().Recv().Type())):
		return x.containerActs(call, f)
	case x.isKeyed(call):
		for _, key := range x.keyFunctions(call) {
			add(runsAgain, key)
		}
		if x.addsIndex(call) {
			add(writes, call.Args[0])
		}
	case pathOf(f) != tmdsPath:
	case mayRerun(name):
		add(begins, nil)
		add(runsAgain, last)
	case isReadOnly(name):
		add(runsInSnapshot, last)
	case name == "Irrevocably":
		add(excludes, nil)
		add(runsIrrevocably, last)
	case name == "Quiesce":
		add(excludes, nil)
	case loadsEntries(name):
		add(loaded, nil)
	case computesEntries(name):
		for _, container := range x.entryContainers(call) {
			add(writes, container)
		}
		add(runsAgain, last)
	}
	return acts
}

// containerActs is libraryActs for a method of a container or view.
func (x *index) containerActs(call *ast.CallExpr, f *types.Func) (acts []act) {
	add := func(k kind, on ast.Expr) { acts = append(acts, newAct(k, call, on)) }
	name := f.Name()
	syntax, sel := x.method(call.Fun)
	k, on := x.writeTo(syntax.X)
	if len(sel.Index()) > 1 && k != writesEither { // promoted, so syntax.X is not the container
		k = writes
		if isView(pointee(f.Signature().Recv().Type())) {
			k = writesView
		}
	}
	if isWrite(name) && k != harmless {
		add(k, on)
	}
	if isScan(name) {
		add(traverses, on)
		acts[len(acts)-1].Format = asRange
	}
	// A view's callback is a part of the body that calls it, but that of OnChange outlives the body.
	if isUpdate(name) && k != writesView || name == "OnChange" {
		add(runsAgain, lastArgument(call))
	}
	if name != "In" && name != "Clone" && !isInert(name) && !strings.HasPrefix(name, "Marshal") {
		add(loaded, syntax.X)
	}
	return acts
}

// isUpdate reports whether a container's method of that name maps old values to new ones by a callback.
func isUpdate(method string) bool {
	return method == "Compute" || method == "Update" || method == "UpdateBetween"
}

func loadsEntries(name string) bool { return name == "Load2" || name == "Load3" || name == "Load4" }

func computesEntries(name string) bool {
	return name == "Compute2" || name == "Compute3" || name == "Compute4"
}

// entryContainers returns the container of each entry that call is given or, where
// that is not to be seen, the entry itself.
func (x *index) entryContainers(call *ast.CallExpr) (containers []ast.Expr) {
	for _, e := range call.Args {
		if !isNamed(x.info.TypeOf(e), tmdsPath, "Entry") {
			continue
		}
		entry, ok := x.definition(e).(*ast.CallExpr)
		if ok && x.isLibraryCall(entry, "Entry") {
			syntax, _ := x.method(entry.Fun)
			if syntax != nil {
				e = syntax.X
			}
		}
		containers = append(containers, e)
	}
	return containers
}

// takes reports whether call waits, through a view, for something to remove.
func (x *index) takes(call *ast.CallExpr) bool {
	return len(call.Args) == 0 && x.isLibraryCall(call, "TakeFront", "TakeBack", "TakeMin", "TakeMax")
}

func lastArgument(call *ast.CallExpr) ast.Expr {
	if len(call.Args) == 0 {
		return nil
	}
	return call.Args[len(call.Args)-1]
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
	return x.invokes(call, tablePath+".NewIndex", tablePath+".NewMultiIndex", tablePath+".NewUniqueIndex", tablePath+".AddIndex")
}

// specOf returns the literal that call gives to AddIndex, or nil if there is none or it may have been changed.
func (x *index) specOf(call *ast.CallExpr) *ast.CompositeLit {
	if !x.invokes(call, tablePath+".AddIndex") {
		return nil
	}
	spec := lastArgument(call)
	if len(x.mentions[x.variable(spec)]) > 1 {
		return nil
	}
	return x.literalOf(spec)
}

// keyFunctions returns the key functions of the table or index that call makes.
func (x *index) keyFunctions(call *ast.CallExpr) []ast.Expr {
	if !x.invokes(call, tablePath+".AddIndex") {
		return []ast.Expr{lastArgument(call)}
	}
	spec := x.specOf(call)
	return slices.DeleteFunc([]ast.Expr{x.fieldValue(spec, "Key"), x.fieldValue(spec, "Keys")}, func(e ast.Expr) bool { return e == nil })
}

// givenStored returns the callbacks to which call passes a container's values.
func (x *index) givenStored(call *ast.CallExpr) []ast.Expr {
	if !x.isLibraryCall(call) {
		return nil
	}
	switch name := x.callee(call).Name(); {
	case x.isKeyed(call):
		return x.keyFunctions(call)
	case isUpdate(name), computesEntries(name), name == "Range", name == "OnChange":
		return []ast.Expr{lastArgument(call)}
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
	return mayRerun(name) || isReadOnly(name) || name == "Irrevocably"
}

// isReadOnly reports whether the tmds function or method of that name is Snapshot in some form.
func isReadOnly(name string) bool {
	return slices.Contains([]string{"Snapshot", "SnapshotResult", "View", "Watch"}, name)
}

// withContext maps the forms of Atomically that take no context to those that do.
var withContext = map[string]string{"Atomically": "AtomicallyContext", "Do": "AtomicallyContext", "Result": "ResultContext"}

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
	case inLibrary(f) && (startsTransaction(name) || isUpdate(name) || computesEntries(name) || name == "Nested" || name == "LoadOrCompute"):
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
