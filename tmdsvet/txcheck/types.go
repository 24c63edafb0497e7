package txcheck

// This file tells types apart.

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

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

// isContainer reports whether t is one of the library's containers.
func isContainer(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && inLibrary(named.Obj()) && viewOf(lookupMethod(t, "In")) != nil
}

// holdsData reports whether t, a type of the library, is a container, a view, or an interface for both.
func holdsData(t types.Type) bool { return isContainer(t) || isView(t) || types.IsInterface(t) }

func isOrderedMap(t types.Type) bool {
	return isNamed(t, tmdsPath+"/btree", "Map") || isNamed(t, tmdsPath+"/rbtree", "Map") || isNamed(t, tmdsPath+"/skiplist", "Map")
}

func isIterator(t types.Type) bool { return isNamed(t, "iter", "Seq", "Seq2") }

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

// lookupMethod returns the exported method of t, or of a pointer to t, that has that name, or nil.
func lookupMethod(t types.Type, name string) *types.Func {
	obj, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
	method, _ := obj.(*types.Func)
	return method
}

// typeArgument returns type argument i of t, which is an instance of a generic type or points to one.
func typeArgument(t types.Type, i int) types.Type {
	return types.Unalias(pointee(t)).(*types.Named).TypeArgs().At(i)
}

// firstValue returns the type of e or, if it has several values, of the first.
func (x *index) firstValue(e ast.Expr) types.Type {
	values, ok := x.info.TypeOf(e).(*types.Tuple)
	if ok {
		return values.At(0).Type()
	}
	return x.info.TypeOf(e)
}
