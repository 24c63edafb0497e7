package fields

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"slices"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"go.yaml.in/yaml/v3"
)

type byValue struct {
	Name  string
	Stock hashmap.Map[string, int] `yaml:"stock"`
}

type byPointer struct {
	Orders *deque.Deque[string]
	Next   *byPointer
}

type nested struct{ Shops []*byValue }

type leftOut struct {
	Name   string
	Hits   tmds.Counter `xml:"-" yaml:"-"`
	misses tmds.Counter
}

type ownWay struct{ Orders deque.Deque[string] }

func (o *ownWay) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	return e.EncodeElement(slices.Collect(o.Orders.All()), start)
}

func (o *ownWay) MarshalYAML() (any, error) { return &o.Orders, nil }

type embeds struct{ hashmap.Map[string, int] }

func save(w io.Writer, v any) error { return yaml.NewEncoder(w).Encode(v) }

func wrong(w io.Writer, data []byte, v *byValue, p *byPointer, n nested) {
	xml.Marshal(p)                     // want `xml.Marshal skips the contents of p.Orders, as XML does with any container: use a plain copy, such as a slice`
	xml.NewEncoder(w).Encode(p.Orders) // want `skips the contents of p.Orders`
	xml.Unmarshal(data, v)             // want `xml.Unmarshal skips the contents of v.Stock`
	yaml.Marshal(v)                    // want `yaml.Marshal leaves v.Stock empty, as YAML does with a container held by value: make it a pointer`
	yaml.Marshal(n)                    // want `leaves n.Shops\[i\].Stock empty`
	yaml.Marshal([]any{p, v})          // want `leaves v.Stock empty`
	save(w, v)                         // want `Encode, reached through save, leaves v.Stock empty`
}

func correct(w io.Writer, data []byte, v *byValue, p *byPointer, l *leftOut, o *ownWay, e *embeds) {
	json.Marshal(v)
	yaml.Unmarshal(data, v)
	yaml.Marshal(&v.Stock)
	yaml.Marshal(p)
	yaml.Marshal(l)
	yaml.Marshal(o)
	yaml.Marshal(e)
	save(w, p)
	xml.Marshal(l)
	xml.Marshal(o)
	xml.Marshal(slices.Collect(p.Orders.All()))
}

type wrongTags struct {
	Rest *hashmap.Map[string, int] `yaml:",inline"`           // want `YAML leaves out a container that is marked inline: remove the option, or inline a built-in map`
	ID   tmds.Var[int64]           `json:"id,string"`         // want `JSON ignores the option string on a Var or Counter: remove it, or encode a plain field`
	Hits *tmds.Counter             `json:",omitempty,string"` // want `JSON ignores the option string`
}

type correctTags struct {
	Rest   map[string]int            `yaml:",inline"`
	Shop   byPointer                 `yaml:",inline"`
	Inline *hashmap.Map[string, int] `yaml:"inline"`
	ID     int64                     `json:"id,string"`
	Text   tmds.Var[string]          `json:"string"`
	List   tmds.Var[[]int]           `json:",string"` // as idle as on a plain slice
}
