package dotted

import . "github.com/go-tmds/stm/tmds"

func count(v *Var[int]) (n int) {
	Atomically(func(t Tx) error {
		n += v.Load()          // want `n accumulates` `v.Load runs outside the transaction: use In\(t\).Load`
		return Atomically(nil) // want `use t.Nested`
	})
	return n
}
