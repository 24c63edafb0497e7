// This program never names the method Compare, so only package order keeps the linker from dropping it.
package main

import (
	"reflect"
	"unsafe"

	"github.com/go-tmds/stm/internal/container/order"
)

type key struct{ n int }

func (a key) Compare(b key) int { return a.n - b.n }
func (a key) Unused() int       { return a.n }

type field struct{ n int }

func (a field) Compare(b field) int { return a.n - b.n }

type large [200]byte

func (a large) Compare(b large) int { return int(a[0] - b[0]) }

type ranked interface{ Compare(ranked) int }

type grade int

func (a grade) Compare(b ranked) int { return int(a - b.(grade)) }

func asField[T any](a, b T) int {
	x, y := struct{ f T }{a}, struct{ f T }{b}
	return order.MustPartsOf(reflect.TypeOf(x)).Compare(unsafe.Pointer(&x), unsafe.Pointer(&y))
}

func main() {
	println(order.Method[key]()(key{7}, key{2}), asField(field{7}, field{3}), asField(large{7}, large{4}), asField[ranked](grade(7), grade(5)))
}
