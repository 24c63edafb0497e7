package txcheck

import (
	"go/ast"
	"go/token"
	"go/types"
	"strconv"
	"strings"
)

// A place is a variable or a part of one, such as s.totals[k]. A pointer is the
// same place as its target, and all elements of a collection are one place.
// The zero place stands for an expression that is not rooted in a variable.
type place struct {
	root *types.Var
	path string // a step for each field ("2/") or element ("[]/")
}

const element = "[]/"

// fieldPath returns the steps for a series of field indices.
func fieldPath(fields []int) (path string) {
	for _, i := range fields {
		path += strconv.Itoa(i) + "/"
	}
	return path
}

// covers reports whether q is p or a part of p.
func (p place) covers(q place) bool {
	return p.root != nil && p.root == q.root && strings.HasPrefix(q.path, p.path)
}

func (x *index) placeOf(e ast.Expr) place {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		v, _ := x.info.ObjectOf(e).(*types.Var)
		return place{root: v}
	case *ast.SelectorExpr:
		sel := x.info.Selections[e]
		if sel == nil { // qualified by a package
			return x.placeOf(e.Sel)
		}
		if sel.Kind() == types.FieldVal {
			return x.fieldOf(e.X, sel.Index())
		}
	case *ast.IndexExpr:
		if p := x.placeOf(e.X); p.root != nil {
			return place{p.root, p.path + element}
		}
	case *ast.SliceExpr:
		return x.placeOf(e.X)
	case *ast.StarExpr:
		return x.placeOf(e.X)
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			return x.placeOf(e.X)
		}
	}
	return place{}
}

// fieldOf returns the place that a series of field indices selects from e.
func (x *index) fieldOf(e ast.Expr, fields []int) place {
	p := x.placeOf(e)
	if p.root != nil {
		p.path += fieldPath(fields)
	}
	return p
}

// variable returns the variable that e names as a whole, if any.
func (x *index) variable(e ast.Expr) *types.Var {
	id, _ := ast.Unparen(e).(*ast.Ident)
	v, _ := x.info.ObjectOf(id).(*types.Var)
	return v
}

// method splits a method value or call operand, such as m.Load, into its syntax
// and meaning. Both are nil for any other expression.
func (x *index) method(e ast.Expr) (*ast.SelectorExpr, *types.Selection) {
	syntax, _ := ast.Unparen(e).(*ast.SelectorExpr)
	if sel := x.info.Selections[syntax]; sel != nil && sel.Kind() == types.MethodVal {
		return syntax, sel
	}
	return nil, nil
}

// embedding returns the embedded fields through which a method is promoted.
func embedding(index []int) []int { return index[:len(index)-1] }

// nameOf returns e as a message shows it, without a leading &.
func nameOf(e ast.Expr) string { return strings.TrimPrefix(types.ExprString(e), "&") }

// lastOf returns the last statement of block, or nil.
func lastOf(block *ast.BlockStmt) ast.Stmt {
	if len(block.List) == 0 {
		return nil
	}
	return block.List[len(block.List)-1]
}

func within(pos token.Pos, n ast.Node) bool { return n.Pos() <= pos && pos < n.End() }
