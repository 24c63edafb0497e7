package txcheck

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
)

// An index records a package's functions, calls and assignments.
type index struct {
	info      *types.Info
	functions []*function
	calls     []*ast.CallExpr
	defined   map[ast.Node]*function
	declared  map[*types.Func]*function
	assigned  map[*types.Var][]assignment // by root variable, in source order
	mentions  map[*types.Var][]*ast.Ident // other than the declaration, in source order
	parent    map[ast.Node]ast.Node
	ignored   func(token.Pos) bool // whether a comment excuses the code there

	held         map[*types.Var][]ast.Expr // the values given to each variable or field
	copiedMaps   []types.Type              // the ordered maps that are copied from behind a pointer
	uniqueTables map[*ast.CallExpr]bool    // the calls of table.New whose table gets a unique index
	uniqueRows   map[string]bool           // by row type, whether each such table gets one

	holdsStored map[*types.Var]bool // parameters to which a container passes its values
	imported    map[*types.Func][]effect
	summarizing *function // the function being summed up, if any
}

// A function is a declaration with a body, or a literal.
type function struct {
	ast.Node
	sig   *types.Signature
	body  *ast.BlockStmt
	tx    *types.Var // the first parameter of type tmds.Tx, if any
	outer *function  // the function around a literal, if any

	effects []effect    // its summary
	callers []*function // those whose summaries have drawn on it
}

// An assignment gives a place its value, in a declaration or a statement.
type assignment struct {
	to    place
	lhs   ast.Expr
	from  ast.Expr // nil for the zero value
	part  bool     // the value is one result or element of from
	block ast.Node // what follows lhs in this block runs only after the assignment
}

// end returns the position from which a has taken effect.
func (a assignment) end() token.Pos {
	if a.from == nil {
		return a.lhs.End()
	}
	return a.from.End()
}

func newIndex(pass *analysis.Pass) *index {
	x := &index{
		info:         pass.TypesInfo,
		defined:      map[ast.Node]*function{},
		declared:     map[*types.Func]*function{},
		assigned:     map[*types.Var][]assignment{},
		mentions:     map[*types.Var][]*ast.Ident{},
		parent:       map[ast.Node]ast.Node{},
		ignored:      ignoredCode(pass.Fset, pass.Files),
		held:         map[*types.Var][]ast.Expr{},
		uniqueTables: map[*ast.CallExpr]bool{},
		uniqueRows:   map[string]bool{},
		holdsStored:  map[*types.Var]bool{},
		imported:     map[*types.Func][]effect{},
	}
	for _, file := range pass.Files {
		ast.PreorderStack(file, nil, func(n ast.Node, stack []ast.Node) bool {
			x.add(n, stack)
			return true
		})
	}
	for _, call := range x.calls {
		for _, callback := range x.givenStored(call) {
			fn := x.functionOf(callback)
			if fn == nil || fn.outer == nil {
				continue
			}
			for param := range fn.sig.Params().Variables() {
				x.holdsStored[param] = true
			}
		}
	}
	x.findUnique()
	return x
}

func (x *index) add(n ast.Node, stack []ast.Node) {
	if len(stack) > 0 {
		x.parent[n] = stack[len(stack)-1]
	}
	switch n := n.(type) {
	case *ast.FuncDecl:
		if obj, ok := x.info.Defs[n.Name].(*types.Func); ok && n.Body != nil {
			x.declared[obj] = x.addFunction(n, obj.Signature(), n.Body, stack)
		}
	case *ast.FuncLit:
		x.addFunction(n, x.info.TypeOf(n).(*types.Signature), n.Body, stack)
	case *ast.CallExpr:
		x.calls = append(x.calls, n)
	case *ast.CompositeLit:
		x.addFields(n)
	case *ast.StarExpr:
		if x.info.Types[n].IsValue() && isOrderedMap(x.info.TypeOf(n)) {
			x.copiedMaps = append(x.copiedMaps, x.info.TypeOf(n))
		}
	case *ast.Ident:
		if v, ok := x.info.Uses[n].(*types.Var); ok {
			x.mentions[v] = append(x.mentions[v], n)
		}
	case *ast.IncDecStmt:
		x.addAssignment(n.X, n.X, false, stack[len(stack)-1])
	case *ast.AssignStmt:
		for i, lhs := range n.Lhs {
			x.addAssignment(lhs, n.Rhs[min(i, len(n.Rhs)-1)], len(n.Lhs) != len(n.Rhs), stack[len(stack)-1])
		}
	case *ast.ValueSpec:
		for i, name := range n.Names {
			var from ast.Expr
			if len(n.Values) > 0 {
				from = n.Values[min(i, len(n.Values)-1)]
			}
			x.addAssignment(name, from, len(n.Names) != len(n.Values), n)
		}
	case *ast.RangeStmt:
		x.addAssignment(n.Key, n.X, true, n)
		x.addAssignment(n.Value, n.X, true, n)
	}
}

func (x *index) addFunction(n ast.Node, sig *types.Signature, body *ast.BlockStmt, stack []ast.Node) *function {
	fn := &function{Node: n, sig: sig, body: body}
	for _, outer := range slices.Backward(stack) {
		if fn.outer = x.defined[outer]; fn.outer != nil {
			break
		}
	}
	for param := range sig.Params().Variables() {
		if fn.tx == nil && isTx(param.Type()) {
			fn.tx = param
		}
	}
	x.functions = append(x.functions, fn)
	x.defined[n] = fn
	return fn
}

func (x *index) addAssignment(lhs, from ast.Expr, part bool, block ast.Node) {
	x.hold(x.holderOf(lhs), from)
	if to := x.placeOf(lhs); to.root != nil {
		x.assigned[to.root] = append(x.assigned[to.root], assignment{to, lhs, from, part, block})
	}
}

// parameter returns the parameter of sig that receives argument i of call, or
// nil if the two do not pair off.
func (x *index) parameter(call *ast.CallExpr, sig *types.Signature, i int) *types.Var {
	n := sig.Params().Len()
	if sig.Variadic() && i >= n-1 || !sig.Variadic() && len(call.Args) != n {
		return nil
	}
	return sig.Params().At(i)
}

// reassigned returns the assignments of a value to v itself, not to its parts
// or to what it points to.
func (x *index) reassigned(v *types.Var) []assignment {
	return slices.DeleteFunc(slices.Clone(x.assigned[v]), func(a assignment) bool {
		return a.from == nil || x.variable(a.lhs) != v
	})
}

// definition returns the expression that e stands for: e itself or, if e is a
// variable that only ever gets one value, that value.
func (x *index) definition(e ast.Expr) ast.Expr {
	var seen []*types.Var
	for {
		v := x.variable(e)
		values := x.reassigned(v)
		if len(values) != 1 || values[0].part || v.Kind() == types.ParamVar || slices.Contains(seen, v) {
			return ast.Unparen(e)
		}
		seen = append(seen, v)
		e = values[0].from
	}
}

// functionOf returns the function of this package that e denotes, if known.
func (x *index) functionOf(e ast.Expr) *function {
	e = x.definition(e)
	if lit, ok := e.(*ast.FuncLit); ok {
		return x.defined[lit]
	}
	return x.declared[x.callee(&ast.CallExpr{Fun: e})]
}

// enclosing returns the innermost T around n, or the zero T.
func enclosing[T ast.Node](x *index, n ast.Node) (found T) {
	for n = x.parent[n]; n != nil; n = x.parent[n] {
		if t, ok := n.(T); ok {
			return t
		}
	}
	return found
}

// functionAround returns the innermost function around n, or nil.
func (x *index) functionAround(n ast.Node) *function {
	for n = x.parent[n]; n != nil && x.defined[n] == nil; {
		n = x.parent[n]
	}
	return x.defined[n]
}

// returnsOf returns those of fn's own return statements that have results.
func (x *index) returnsOf(fn *function) (returns []*ast.ReturnStmt) {
	ast.Inspect(fn.body, func(n ast.Node) bool {
		if ret, ok := n.(*ast.ReturnStmt); ok && len(ret.Results) > 0 {
			returns = append(returns, ret)
		}
		_, expr := n.(ast.Expr)
		return !expr
	})
	return returns
}
