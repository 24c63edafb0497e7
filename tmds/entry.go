package tmds

import "github.com/go-tmds/stm/internal/container/mapop"

// An Entry names one key of one map, present or not, or a [Var]. It comes from their method Entry,
// and is a plain value that stays good for ever. The zero Entry names nothing, and using it panics.
type Entry[K, V any] mapop.Entry[K, V]

// ErrSameEntry says that two entries of one call of [Compute2] or its kin name the same key.
var ErrSameEntry = mapop.ErrSameEntry

// Load2 returns what two entries hold at one moment. They may be the same entry.
func Load2[K1, V1, K2, V2 any](
	a Entry[K1, V1], b Entry[K2, V2],
) (Slot[V1], Slot[V2]) {
	var e1 mapop.Access[V1]
	var e2 mapop.Access[V2]
	mapop.Bind(&e1, (*mapop.Entry[K1, V1])(&a), &e2.Part)
	mapop.Bind(&e2, (*mapop.Entry[K2, V2])(&b), nil)
	mapop.LoadAll(&e1.Part)
	return Slot[V1]{e1.Old, e1.Found}, Slot[V2]{e2.Old, e2.Found}
}

// Compute2 atomically replaces two entries by the slots that f returns in their places, so
// `return b, a, nil` swaps them. The entries may be of any maps and Vars, or of the same map.
//
// It is a short transaction: it knows its entries beforehand, and so is faster than [Do], and
// allocates only what the containers themselves need. It is strictly serializable with everything
// else, and does not starve.
//
// f sees one state and holds no lock. It may be slow, panic, and use the containers. It runs again if
// one of the entries changed meanwhile, so it must have no other effects; if it keeps changing one
// itself, Compute2 panics. An error from f writes nothing, and is returned unchanged. A slot that comes
// back bit for bit as it went in is only read: it conflicts with no reader and wakes nobody.
//
// If the entries name one key of one container, as that container compares keys, Compute2 returns
// [ErrSameEntry] without calling f. Inside a transaction's body, it is a transaction of its own.
func Compute2[K1, V1, K2, V2 any](
	a Entry[K1, V1], b Entry[K2, V2],
	f func(Slot[V1], Slot[V2]) (Slot[V1], Slot[V2], error),
) error {
	var e1 mapop.Access[V1]
	var e2 mapop.Access[V2]
	mapop.Bind(&e1, (*mapop.Entry[K1, V1])(&a), &e2.Part)
	mapop.Bind(&e2, (*mapop.Entry[K2, V2])(&b), nil)
	return mapop.ComputeAll(&e1.Part, func() error {
		s1, s2, err := f(Slot[V1]{e1.Old, e1.Found}, Slot[V2]{e2.Old, e2.Found})
		e1.New, e1.Keep = s1.value, s1.present
		e2.New, e2.Keep = s2.value, s2.present
		return err
	})
}

// Load3 is [Load2] for three entries.
func Load3[K1, V1, K2, V2, K3, V3 any](
	a Entry[K1, V1], b Entry[K2, V2], c Entry[K3, V3],
) (Slot[V1], Slot[V2], Slot[V3]) {
	var e1 mapop.Access[V1]
	var e2 mapop.Access[V2]
	var e3 mapop.Access[V3]
	mapop.Bind(&e1, (*mapop.Entry[K1, V1])(&a), &e2.Part)
	mapop.Bind(&e2, (*mapop.Entry[K2, V2])(&b), &e3.Part)
	mapop.Bind(&e3, (*mapop.Entry[K3, V3])(&c), nil)
	mapop.LoadAll(&e1.Part)
	return Slot[V1]{e1.Old, e1.Found}, Slot[V2]{e2.Old, e2.Found}, Slot[V3]{e3.Old, e3.Found}
}

// Compute3 is [Compute2] for three entries.
func Compute3[K1, V1, K2, V2, K3, V3 any](
	a Entry[K1, V1], b Entry[K2, V2], c Entry[K3, V3],
	f func(Slot[V1], Slot[V2], Slot[V3]) (Slot[V1], Slot[V2], Slot[V3], error),
) error {
	var e1 mapop.Access[V1]
	var e2 mapop.Access[V2]
	var e3 mapop.Access[V3]
	mapop.Bind(&e1, (*mapop.Entry[K1, V1])(&a), &e2.Part)
	mapop.Bind(&e2, (*mapop.Entry[K2, V2])(&b), &e3.Part)
	mapop.Bind(&e3, (*mapop.Entry[K3, V3])(&c), nil)
	return mapop.ComputeAll(&e1.Part, func() error {
		s1, s2, s3, err := f(Slot[V1]{e1.Old, e1.Found}, Slot[V2]{e2.Old, e2.Found}, Slot[V3]{e3.Old, e3.Found})
		e1.New, e1.Keep = s1.value, s1.present
		e2.New, e2.Keep = s2.value, s2.present
		e3.New, e3.Keep = s3.value, s3.present
		return err
	})
}

// Load4 is [Load2] for four entries.
func Load4[K1, V1, K2, V2, K3, V3, K4, V4 any](
	a Entry[K1, V1], b Entry[K2, V2], c Entry[K3, V3], d Entry[K4, V4],
) (Slot[V1], Slot[V2], Slot[V3], Slot[V4]) {
	var e1 mapop.Access[V1]
	var e2 mapop.Access[V2]
	var e3 mapop.Access[V3]
	var e4 mapop.Access[V4]
	mapop.Bind(&e1, (*mapop.Entry[K1, V1])(&a), &e2.Part)
	mapop.Bind(&e2, (*mapop.Entry[K2, V2])(&b), &e3.Part)
	mapop.Bind(&e3, (*mapop.Entry[K3, V3])(&c), &e4.Part)
	mapop.Bind(&e4, (*mapop.Entry[K4, V4])(&d), nil)
	mapop.LoadAll(&e1.Part)
	return Slot[V1]{e1.Old, e1.Found}, Slot[V2]{e2.Old, e2.Found}, Slot[V3]{e3.Old, e3.Found}, Slot[V4]{e4.Old, e4.Found}
}

// Compute4 is [Compute2] for four entries.
func Compute4[K1, V1, K2, V2, K3, V3, K4, V4 any](
	a Entry[K1, V1], b Entry[K2, V2], c Entry[K3, V3], d Entry[K4, V4],
	f func(Slot[V1], Slot[V2], Slot[V3], Slot[V4]) (Slot[V1], Slot[V2], Slot[V3], Slot[V4], error),
) error {
	var e1 mapop.Access[V1]
	var e2 mapop.Access[V2]
	var e3 mapop.Access[V3]
	var e4 mapop.Access[V4]
	mapop.Bind(&e1, (*mapop.Entry[K1, V1])(&a), &e2.Part)
	mapop.Bind(&e2, (*mapop.Entry[K2, V2])(&b), &e3.Part)
	mapop.Bind(&e3, (*mapop.Entry[K3, V3])(&c), &e4.Part)
	mapop.Bind(&e4, (*mapop.Entry[K4, V4])(&d), nil)
	return mapop.ComputeAll(&e1.Part, func() error {
		s1, s2, s3, s4, err := f(Slot[V1]{e1.Old, e1.Found}, Slot[V2]{e2.Old, e2.Found}, Slot[V3]{e3.Old, e3.Found}, Slot[V4]{e4.Old, e4.Found})
		e1.New, e1.Keep = s1.value, s1.present
		e2.New, e2.Keep = s2.value, s2.present
		e3.New, e3.Keep = s3.value, s3.present
		e4.New, e4.Keep = s4.value, s4.present
		return err
	})
}
