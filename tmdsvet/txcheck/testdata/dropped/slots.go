package dropped

import "github.com/go-tmds/stm/tmds"

func slots(s tmds.Slot[int]) tmds.Slot[int] {
	s.With(1)   // want `s.With returns a new slot and changes nothing: return or assign its result`
	s.Deleted() // want `s.Deleted returns a new slot`
	s = s.With(2)
	return s.Deleted()
}

func aSlotIsNoContainer(tx tmds.Tx, s tmds.Slot[int]) { slots(s.With(s.Value())) }
