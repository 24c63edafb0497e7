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
	var p1, p2 mapop.Part
	var v1 mapop.Values[V1]
	var v2 mapop.Values[V2]
	mapop.Bind(&p1, &v1, (*mapop.Entry[K1, V1])(&a), &p2)
	mapop.Bind(&p2, &v2, (*mapop.Entry[K2, V2])(&b), nil)
	mapop.LoadAll(&p1)
	return Slot[V1]{v1.Old, p1.Found}, Slot[V2]{v2.Old, p2.Found}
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
	var p1, p2 mapop.Part
	var v1 mapop.Values[V1]
	var v2 mapop.Values[V2]
	mapop.Bind(&p1, &v1, (*mapop.Entry[K1, V1])(&a), &p2)
	mapop.Bind(&p2, &v2, (*mapop.Entry[K2, V2])(&b), nil)
	return mapop.ComputeAll(&p1, func() error {
		s1, s2, err := f(Slot[V1]{v1.Old, p1.Found}, Slot[V2]{v2.Old, p2.Found})
		v1.New, p1.Keep = s1.value, s1.present
		v2.New, p2.Keep = s2.value, s2.present
		return err
	})
}

// Load3 is [Load2] for three entries.
func Load3[K1, V1, K2, V2, K3, V3 any](
	a Entry[K1, V1], b Entry[K2, V2], c Entry[K3, V3],
) (Slot[V1], Slot[V2], Slot[V3]) {
	var p1, p2, p3 mapop.Part
	var v1 mapop.Values[V1]
	var v2 mapop.Values[V2]
	var v3 mapop.Values[V3]
	mapop.Bind(&p1, &v1, (*mapop.Entry[K1, V1])(&a), &p2)
	mapop.Bind(&p2, &v2, (*mapop.Entry[K2, V2])(&b), &p3)
	mapop.Bind(&p3, &v3, (*mapop.Entry[K3, V3])(&c), nil)
	mapop.LoadAll(&p1)
	return Slot[V1]{v1.Old, p1.Found}, Slot[V2]{v2.Old, p2.Found}, Slot[V3]{v3.Old, p3.Found}
}

// Compute3 is [Compute2] for three entries.
func Compute3[K1, V1, K2, V2, K3, V3 any](
	a Entry[K1, V1], b Entry[K2, V2], c Entry[K3, V3],
	f func(Slot[V1], Slot[V2], Slot[V3]) (Slot[V1], Slot[V2], Slot[V3], error),
) error {
	var p1, p2, p3 mapop.Part
	var v1 mapop.Values[V1]
	var v2 mapop.Values[V2]
	var v3 mapop.Values[V3]
	mapop.Bind(&p1, &v1, (*mapop.Entry[K1, V1])(&a), &p2)
	mapop.Bind(&p2, &v2, (*mapop.Entry[K2, V2])(&b), &p3)
	mapop.Bind(&p3, &v3, (*mapop.Entry[K3, V3])(&c), nil)
	return mapop.ComputeAll(&p1, func() error {
		s1, s2, s3, err := f(Slot[V1]{v1.Old, p1.Found}, Slot[V2]{v2.Old, p2.Found}, Slot[V3]{v3.Old, p3.Found})
		v1.New, p1.Keep = s1.value, s1.present
		v2.New, p2.Keep = s2.value, s2.present
		v3.New, p3.Keep = s3.value, s3.present
		return err
	})
}

// Load4 is [Load2] for four entries.
func Load4[K1, V1, K2, V2, K3, V3, K4, V4 any](
	a Entry[K1, V1], b Entry[K2, V2], c Entry[K3, V3], d Entry[K4, V4],
) (Slot[V1], Slot[V2], Slot[V3], Slot[V4]) {
	var p1, p2, p3, p4 mapop.Part
	var v1 mapop.Values[V1]
	var v2 mapop.Values[V2]
	var v3 mapop.Values[V3]
	var v4 mapop.Values[V4]
	mapop.Bind(&p1, &v1, (*mapop.Entry[K1, V1])(&a), &p2)
	mapop.Bind(&p2, &v2, (*mapop.Entry[K2, V2])(&b), &p3)
	mapop.Bind(&p3, &v3, (*mapop.Entry[K3, V3])(&c), &p4)
	mapop.Bind(&p4, &v4, (*mapop.Entry[K4, V4])(&d), nil)
	mapop.LoadAll(&p1)
	return Slot[V1]{v1.Old, p1.Found}, Slot[V2]{v2.Old, p2.Found}, Slot[V3]{v3.Old, p3.Found}, Slot[V4]{v4.Old, p4.Found}
}

// Compute4 is [Compute2] for four entries.
func Compute4[K1, V1, K2, V2, K3, V3, K4, V4 any](
	a Entry[K1, V1], b Entry[K2, V2], c Entry[K3, V3], d Entry[K4, V4],
	f func(Slot[V1], Slot[V2], Slot[V3], Slot[V4]) (Slot[V1], Slot[V2], Slot[V3], Slot[V4], error),
) error {
	var p1, p2, p3, p4 mapop.Part
	var v1 mapop.Values[V1]
	var v2 mapop.Values[V2]
	var v3 mapop.Values[V3]
	var v4 mapop.Values[V4]
	mapop.Bind(&p1, &v1, (*mapop.Entry[K1, V1])(&a), &p2)
	mapop.Bind(&p2, &v2, (*mapop.Entry[K2, V2])(&b), &p3)
	mapop.Bind(&p3, &v3, (*mapop.Entry[K3, V3])(&c), &p4)
	mapop.Bind(&p4, &v4, (*mapop.Entry[K4, V4])(&d), nil)
	return mapop.ComputeAll(&p1, func() error {
		s1, s2, s3, s4, err := f(Slot[V1]{v1.Old, p1.Found}, Slot[V2]{v2.Old, p2.Found}, Slot[V3]{v3.Old, p3.Found}, Slot[V4]{v4.Old, p4.Found})
		v1.New, p1.Keep = s1.value, s1.present
		v2.New, p2.Keep = s2.value, s2.present
		v3.New, p3.Keep = s3.value, s3.present
		v4.New, p4.Keep = s4.value, s4.present
		return err
	})
}
