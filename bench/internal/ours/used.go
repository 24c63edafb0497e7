package ours

import "github.com/go-tmds/stm/tmds"

// A program that has a reason to choose tmds uses its containers in transactions.
// So does every row before it measures, lest it show a speed that only a container
// which no transaction has touched can reach.

// Used reads c in one transaction, and returns it.
func Used[C interface{ In(tmds.Tx) V }, V interface{ Len() int }](c C) C {
	tmds.Do(func(tx tmds.Tx) { c.In(tx).Len() })
	return c
}

// UsedVars reads vars in one transaction, and returns them.
func UsedVars[T any](vars []tmds.Var[T]) []tmds.Var[T] {
	tmds.Do(func(tx tmds.Tx) {
		for i := range vars {
			vars[i].In(tx).Load()
		}
	})
	return vars
}
