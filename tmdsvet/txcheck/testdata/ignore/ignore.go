package ignore

import "github.com/go-tmds/stm/tmds"

var v tmds.Var[int]

func lines(tx tmds.Tx) {
	v.Store(1) //tmdsvet:ignore counts attempts
	v.Store(2) // want `v.Store runs outside`

	//tmdsvet:ignore counts attempts
	v.Store(3)
	v.Store(4) // want `v.Store runs outside`

	// tmdsvet:ignore is accepted after a space,
	// and more comment may follow.
	if v.Load() == 0 {
		v.Store(5)
	}

	if v.Load() == 0 { //tmdsvet:ignore this line only
		v.Store(6) // want `v.Store runs outside`
	} //tmdsvet:ignore this line only
	v.Store(7) // want `v.Store runs outside`

	//tmdsvet:ignore nothing is directly below

	v.Store(8) // want `v.Store runs outside`

	//tmdsvet:ignored is not the directive
	v.Store(9) // want `v.Store runs outside`
}

// declaration is silenced as a whole.
//
//tmdsvet:ignore it tests re-runs
func declaration() (attempts int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		attempts++
		v.Store(attempts)
		return nil
	})
	return attempts
}

func next(tx tmds.Tx) {
	v.Store(1) // want `v.Store runs outside`
}
