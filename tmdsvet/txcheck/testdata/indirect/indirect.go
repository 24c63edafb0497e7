// Package indirect reaches tmds only through another package.
package indirect

import "example.com/data/store"

func set(tx store.Tx) {
	store.Prices.Store("tea", 3) // want `store.Prices.Store runs outside`
	store.Current = tx           // want `store.Current keeps tx`
}
