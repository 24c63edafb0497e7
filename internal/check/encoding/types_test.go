package encoding

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"time"
)

// A label is a key with a text form of its own, which sorts as the number does from 0 to 9.
type label int

func (l label) String() string               { return fmt.Sprintf("#%d", int(l)) }
func (l label) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "k%d", int(l)), nil }

func (l *label) UnmarshalText(text []byte) error {
	_, err := fmt.Sscanf(string(text), "k%d", (*int)(l))
	return err
}

// A nullable is reset by null, as the nullable types of database drivers are.
type nullable struct {
	S     string
	Valid bool
}

func (n nullable) MarshalJSON() ([]byte, error) {
	if !n.Valid {
		return []byte("null"), nil
	}
	return json.Marshal(n.S)
}

func (n *nullable) UnmarshalJSON(data []byte) error {
	*n = nullable{Valid: string(data) != "null"}
	return json.Unmarshal(data, &n.S)
}

// A shy marshals itself only where it is addressable: in a slice, but not in a map.
type shy struct{ N int }

func (s *shy) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, `{"N":%d,"Own":true}`, s.N), nil }

// A record is large enough for a map to box it.
type record struct {
	Name  string `json:"name,omitempty"`
	Note  nullable
	Shy   shy
	Bytes []byte
	When  time.Time
	Next  *record
	Extra any
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func randomString(r *rand.Rand) string {
	return pick(r, "", "a", "b", "B", "10", "9", "null", "<&>", `"`, `\`, "},{", "]", "é\u2028", "two\nlines")
}

func randomLabel(r *rand.Rand) label { return label(r.IntN(10)) }

func randomRecord(r *rand.Rand) record {
	return record{
		Name:  randomString(r),
		Note:  pick(r, nullable{}, nullable{randomString(r), true}),
		Shy:   shy{r.IntN(3)},
		Bytes: pick(r, nil, []byte{}, []byte("xyz")),
		When:  pick(r, time.Time{}, time.Unix(1e9, 5).UTC()),
		Next:  pick(r, nil, &record{Name: "next"}),
		Extra: pick[any](r, nil, 1.5, "x"),
	}
}

func randomPointer(r *rand.Rand) *record {
	rec := randomRecord(r)
	return pick(r, nil, &rec)
}

func randomAny(r *rand.Rand) any {
	if r.IntN(40) == 0 {
		return math.Inf(1) // which JSON cannot hold
	}
	return pick[any](r, nil, true, r.IntN(300), int64(1<<53+1), -2.5, randomString(r), randomLabel(r), time.Second,
		randomRecord(r), randomPointer(r), &shy{1}, []byte("hi"), []any{1, nil}, map[string]any{"k": randomPointer(r)})
}
