package encoding

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"text/template"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/rbtree"
)

type format struct {
	name      string
	marshal   func(any) ([]byte, error)
	unmarshal func([]byte, any) error
}

var formats = []format{
	{"json", json.Marshal, json.Unmarshal},
	{"json with HTML", func(v any) ([]byte, error) {
		var out bytes.Buffer
		enc := json.NewEncoder(&out)
		enc.SetEscapeHTML(false)
		enc.SetIndent("", " ")
		err := enc.Encode(v)
		return out.Bytes(), err
	}, json.Unmarshal},
	{"yaml", yaml.Marshal, yaml.Unmarshal},
}

func elem(p any) any { return reflect.ValueOf(p).Elem().Interface() }

// eachWay calls test with the container, and with its view in each kind of transaction.
func (s subject) eachWay(t *testing.T, test func(c any)) {
	test(s.direct)
	within(t, tmds.Snapshot, func(tx tmds.Tx) { test(elem(s.view(tx))) })
	within(t, tmds.Atomically, func(tx tmds.Tx) { test(elem(s.view(tx))) })
}

func TestEncodesAsTheBuiltIn(t *testing.T) {
	eachSubject(t, 25, func(t *testing.T, r *rand.Rand, random func(*rand.Rand) subject) {
		s := random(r)
		for _, f := range formats {
			want, wantErr := f.marshal([]any{s.plain()})
			s.eachWay(t, func(c any) {
				got, err := f.marshal([]any{c})
				require.Equal(t, wantErr != nil, err != nil, "%s: %v, %v", f.name, wantErr, err)
				if err == nil {
					require.Equal(t, string(want), string(got), f.name)
				}
			})
		}
	})
}

var verbs = strings.Fields("%v %+v %#v %s %q %d %x %#X %6v %-6v %06d %.1f %+d %t %U")

func TestPrintsAsTheBuiltIn(t *testing.T) {
	eachSubject(t, 25, func(t *testing.T, r *rand.Rand, random func(*rand.Rand) subject) {
		s := random(r)
		want := elem(s.plain())
		_, isBytes := want.([]byte)
		s.eachWay(t, func(c any) {
			require.Equal(t, fmt.Sprint(want), c.(fmt.Stringer).String())
			for _, verb := range verbs {
				require.Equal(t, fmt.Sprintf(verb, want), fmt.Sprintf(verb, c), verb)
				if !isBytes || verb != "%#v" { // an element's type is spelled []uint8
					require.Equal(t, fmt.Sprintf(verb, []any{want}), fmt.Sprintf(verb, []any{c}), verb)
				}
			}
		})
	})
}

// An ordered map writes its keys itself, so it is held to the built-in map for more kinds of them.
func TestKeysOfOrderedMaps(t *testing.T) {
	for _, key := range []any{nil, -7, uint8(7), 1.5, true, "a", label(1), addr(label(2)), pair{3}, [1]int{4}} {
		keyActsAsInBuiltIn(t, key)
	}
	keyActsAsInBuiltIn(t, addr(label(2)))
	keyActsAsInBuiltIn(t, (*label)(nil))
	keyActsAsInBuiltIn(t, -7)
}

func keyActsAsInBuiltIn[K comparable](t *testing.T, key K) {
	plain := map[K]any{key: 1}
	m := rbtree.NewFunc[K, any](func(K, K) int { return 0 })
	m.Store(key, 1)
	for _, verb := range verbs {
		require.Equal(t, fmt.Sprintf(verb, plain), fmt.Sprintf(verb, m), "%s of %#v", verb, plain)
	}
	for _, f := range formats {
		want, wantErr := f.marshal(plain)
		got, err := f.marshal(m)
		require.Equal(t, wantErr != nil, err != nil, "%s of %#v: %v, %v", f.name, plain, wantErr, err)
		if err != nil {
			continue
		}
		require.Equal(t, string(want), string(got), "%s of %#v", f.name, plain)

		decoded, fresh := rbtree.NewFunc[K, any](func(K, K) int { return 0 }), map[K]any{}
		wantErr, err = f.unmarshal(want, &fresh), f.unmarshal(want, decoded)
		require.Equal(t, wantErr != nil, err != nil, "%s %s into a %T: %v, %v", f.name, want, plain, wantErr, err)
		if err == nil {
			require.Equal(t, fmt.Sprint(fresh), decoded.String(), "%s %s into a %T", f.name, want, plain)
		}
	}
}

func TestTemplatesAndLogsShowTheBuiltIn(t *testing.T) {
	page := template.Must(template.New("").Parse(`{{.}} {{printf "%+v" .}}`))
	options := &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}}
	eachSubject(t, 25, func(t *testing.T, r *rand.Rand, random func(*rand.Rand) subject) {
		s := random(r)
		want := elem(s.plain())
		_, isBytes := want.([]byte)
		_, unencodable := json.Marshal(want)
		show := func(v, addressable any) string {
			var out strings.Builder
			// Both treat some types apart, such as pointers, but only if they meet them bare.
			if s.isVar || isBytes {
				v, addressable = []any{v}, []any{addressable}
			}
			require.NoError(t, page.Execute(&out, v))
			slog.New(slog.NewTextHandler(&out, options)).Info("", "v", v)
			if unencodable == nil {
				slog.New(slog.NewJSONHandler(&out, options)).Info("", "v", addressable)
			}
			return out.String()
		}
		s.eachWay(t, func(c any) { require.Equal(t, show(want, s.plain()), show(c, c)) })
	})
}

// damage makes a small random change to text, which may or may not leave it valid.
func damage(r *rand.Rand, text []byte) []byte {
	i := r.IntN(len(text))
	junk := pick(r, "", "1", `"`, "x", ",", "{}", "[]", " ")
	return []byte(string(text[:i]) + junk + string(text[i+r.IntN(2):]))
}

// afterDecoding returns what a container that held old should hold, if a new built-in decodes as fresh.
func (s subject) afterDecoding(old, fresh any) any {
	o, f := reflect.ValueOf(old).Elem(), reflect.ValueOf(fresh).Elem()
	switch {
	case s.isVar:
		return fresh
	case f.Kind() == reflect.Slice:
		o.SetLen(0)
		o.Set(reflect.AppendSlice(o, f))
	case f.IsNil():
		o.Clear()
	default:
		for key, value := range f.Seq2() {
			o.SetMapIndex(key, value)
		}
	}
	return old
}

func TestDecodesAsTheBuiltIn(t *testing.T) {
	var good, bad int
	eachSubject(t, 150, func(t *testing.T, r *rand.Rand, random func(*rand.Rand) subject) {
		for _, f := range formats {
			text, err := f.marshal(random(r).plain())
			if err != nil {
				continue
			}
			if r.IntN(2) == 0 {
				text = damage(r, text)
			}
			var untyped any
			if f.unmarshal(text, &untyped) == nil && untyped == nil {
				continue // null has tests of its own
			}
			s := random(r)
			want := s.plain()
			fresh := reflect.New(reflect.TypeOf(want).Elem()).Interface()
			wantErr := f.unmarshal(text, fresh)
			if wantErr == nil {
				want = s.afterDecoding(want, fresh)
				good++
			} else {
				bad++
			}
			if r.IntN(2) == 0 {
				err = f.unmarshal(text, s.direct)
			} else {
				within(t, tmds.Atomically, func(tx tmds.Tx) { err = f.unmarshal(text, s.view(tx)) })
			}
			require.Equal(t, wantErr != nil, err != nil, "%s %s: %v, %v", f.name, text, wantErr, err)
			require.Equal(t, want, s.plain(), "%s %s", f.name, text)
		}
	})
	t.Log(good, "inputs were good, and", bad, "bad")
	require.Positive(t, min(good, bad))
}

func TestIsZero(t *testing.T) {
	eachSubject(t, 25, func(t *testing.T, r *rand.Rand, random func(*rand.Rand) subject) {
		s := random(r)
		plain := reflect.ValueOf(s.plain()).Elem()
		want := plain.IsZero() || !s.isVar && plain.Len() == 0
		s.eachWay(t, func(c any) { require.Equal(t, want, c.(interface{ IsZero() bool }).IsZero()) })
	})
}
