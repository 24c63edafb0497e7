package specstm_test

import (
	"fmt"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/specstm"
	"github.com/go-tmds/stm/tmds"
)

// DCAS sets a and b if both hold the values expected, and reports whether it did.
func DCAS[A, B comparable](a *engine.Var[A], oldA, newA A, b *engine.Var[B], oldB, newB B) (swapped bool) {
	specstm.Until(func() bool {
		var t specstm.Tx
		swapped = specstm.Load(&t, a) == oldA && specstm.Load(&t, b) == oldB
		if !swapped {
			return t.Valid()
		}
		return specstm.Commit2(&t, a, newA, b, newB)
	}, nil)
	return swapped
}

// A double compare-and-swap, on Vars that general transactions can use as well.
func Example() {
	owner, term := tmds.NewVar("ann"), tmds.NewVar(1)
	o, t := (*engine.Var[string])(owner), (*engine.Var[int])(term)

	fmt.Println(DCAS(o, "ann", "bob", t, 1, 2), owner, term)
	fmt.Println(DCAS(o, "bob", "cy", t, 1, 2), owner, term)
	// Output:
	// true bob 2
	// false bob 2
}

// A read-only transaction.
func ExampleTx_Valid() {
	var width, height engine.Var[int]
	specstm.Write(&width, 3)
	specstm.Write(&height, 4)

	var w, h int
	specstm.Until(func() bool {
		var t specstm.Tx
		w, h = specstm.Load(&t, &width), specstm.Load(&t, &height)
		return t.Valid()
	}, nil)
	fmt.Println(w * h)
	// Output: 12
}

// A mixed transaction: limit is only read, and the read of used is upgraded.
func ExampleCommit1() {
	var used, limit engine.Var[int]
	specstm.Write(&limit, 1)

	admit := func() (ok bool) {
		specstm.Until(func() bool {
			var t specstm.Tx
			n := specstm.Load(&t, &used)
			if ok = n < specstm.Load(&t, &limit); !ok {
				return t.Valid()
			}
			return specstm.Commit1(&t, &used, n+1)
		}, nil)
		return ok
	}
	fmt.Println(admit(), admit())
	// Output: true false
}

// Moving one element between two nodes, without copying either.
func ExampleUpgrade() {
	var left, right engine.Var[[4]int]
	specstm.Write(&left, [4]int{1, 2, 3, 4})

	specstm.Until(func() bool {
		var t specstm.Tx
		l, r := specstm.Upgrade(&t, specstm.Open(&left)), specstm.Upgrade(&t, specstm.Open(&right))
		return t.Commit(func() { l[3], r[0] = 0, l[3] })
	}, nil)
	fmt.Println(specstm.Read(&left), specstm.Read(&right))
	// Output: [1 2 3 0] [4 0 0 0]
}

// Filling a slot and counting it, provided that the table is still open.
func ExampleEdit() {
	var closed engine.Var[bool]
	var slots engine.Var[[4]string]
	var filled engine.Counter

	specstm.Until(func() bool {
		guard, view := specstm.Open(&closed), specstm.Open(&slots)
		if engine.Peek(guard.Ptr()) {
			return guard.Valid()
		}
		return specstm.Edit(view, guard.Witness(), &filled, 1, func(s *[4]string) { s[2] = "x" })
	}, nil)
	fmt.Printf("%q %d\n", specstm.Read(&slots), filled.Load(engine.Tx{}))
	// Output: ["" "" "x" ""] 1
}

func ExampleUntil() {
	var v engine.Var[int]
	specstm.Write(&v, 6)

	specstm.Until(func() bool {
		var t specstm.Tx
		n := specstm.Load(&t, &v)
		return specstm.Commit1(&t, &v, n*7) // however slow this step, it cannot starve
	}, func(tx engine.Tx) { v.Load(tx) }) // and it holds back only the writers of v
	fmt.Println(specstm.Read(&v))
	// Output: 42
}
