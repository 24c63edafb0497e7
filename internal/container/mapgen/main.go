// Mapgen writes the methods that all four maps share into the package that runs it
// through go:generate. They are generated, and not embedded or reached through an
// interface, so that each call goes straight to the structure and each package
// documents its whole API.
//
// They are a thin shell, because Go compiles each again for every K and V, in every
// package that touches the type. The package declares Map[K, V] with a field s, a
// mapop.Fillable and mapop.Source that also has the methods CloneTo(mapop.Types, dst) and Locate, which
// is that of mapop.Locator and takes the Types first unless -typed is set. Map has a method
//
//	each(tx node.Tx, yield func(K, V) bool)
//
// With -ordered, s is a mapop.Ordered, and Map has a mapop.Takers named takers. In place of each
// the package has a type iterator, with methods start(&s, mapop.Scan) and next() bool.
//
// Where typed code is faster, the package may have these too. With -typed, a Load, and a Store in
// a transaction that is done only if it reports true:
//
//	lookUp[C mapop.Caller](m *Map[K, V], tx node.Tx, key K) (V, bool)
//	s.storeAgain(tx node.Tx, key, value mem.Ptr) bool
//
// With -bulk, in place of the iterator; from, which is inclusive, and to may be nil:
//
//	seq(tx engine.Tx, from, to *K, dir mapop.Direction) iter.Seq2[K, V]
//	scan(tx engine.Tx, from, to *K, dir mapop.Direction, yield func(K, V) bool)
//	insert(seq iter.Seq2[K, V])
package main

import (
	"bytes"
	"embed"
	"flag"
	"go/format"
	"log"
	"os"
	"strings"
	"text/template"
)

//go:embed *.tmpl
var templates embed.FS

// A spec describes the package to generate for.
type spec struct {
	Package string
	Ordered bool
	Typed   bool
	Bulk    bool
}

// A receiver is Map or TxMap. Most methods differ between them only in these.
type receiver struct {
	spec
	InTx bool
	Type string // as in the receiver
	Map  string // the *Map
	Tx   string // the engine.Tx
}

// Key is the constraint on K.
func (s spec) Key() string {
	if s.Ordered {
		return "any"
	}
	return "comparable"
}

// Direct is the receiver of direct calls.
func (s spec) Direct() receiver { return receiver{s, false, "*Map[K, V]", "m", "engine.Tx{}"} }

// View is the receiver of calls in a transaction.
func (s spec) View() receiver { return receiver{s, true, "TxMap[K, V]", "m.m", "m.tx"} }

// NodeTx is the transaction of a read.
func (r receiver) NodeTx() string {
	if r.InTx {
		return "node.Tx(m.tx)"
	}
	return "node.Tx{}"
}

// WriteTx is the transaction of a write, once it has proved to allow one.
func (r receiver) WriteTx() string {
	if r.InTx {
		return "mapop.Writable(node.Tx(m.tx))"
	}
	return r.NodeTx()
}

// TypedLoad is the call of the package's own Load, if it has one.
func (r receiver) TypedLoad() string {
	switch {
	case r.Typed && r.InTx:
		return "lookUp[mapop.Anybody](m.m, node.Tx(m.tx), key)"
	case r.Typed:
		return "lookUp[mapop.Direct](m, node.Tx{}, key)"
	default:
		return ""
	}
}

// Types is the mapop.Types.
func (receiver) Types() string { return "(*types[K, V])(nil)" }

// Probe is the address of a key that is only looked for. A comparator might keep it.
func (r receiver) Probe(key string) string {
	if r.Ordered {
		return lend(key)
	}
	return hide(key)
}

// hide is the address of a variable whose contents the structure does not keep.
func hide(name string) string { return "mem.Hide(unsafe.Pointer(&" + name + "))" }

// lend is the address of one whose contents it may keep.
func lend(name string) string { return "mem.Lend(unsafe.Pointer(&" + name + "))" }

func main() {
	log.SetFlags(0)
	log.SetPrefix("mapgen: ")
	s := spec{Package: os.Getenv("GOPACKAGE")}
	flag.BoolVar(&s.Ordered, "ordered", false, "the map is ordered")
	flag.BoolVar(&s.Typed, "typed", false, "the map has a typed Load, and a typed Store for a key that has just been found")
	flag.BoolVar(&s.Bulk, "bulk", false, "the map has typed methods for many entries at a time")
	flag.Parse()
	if s.Package == "" {
		log.Fatal("GOPACKAGE is not set; run this through go generate")
	}

	all := template.Must(template.New("").Funcs(template.FuncMap{"hide": hide, "lend": lend}).ParseFS(templates, "*.tmpl"))
	for _, name := range []string{"direct.tmpl", "view.tmpl", "encoding.tmpl", "encoding_jsonv2.tmpl"} {
		if err := generate(all.Lookup(name), s, strings.TrimSuffix(name, ".tmpl")+"_gen.go"); err != nil {
			log.Fatal(err)
		}
	}
}

func generate(t *template.Template, s spec, file string) error {
	var buf bytes.Buffer
	if err := t.Execute(&buf, s); err != nil {
		return err
	}
	source, err := format.Source(buf.Bytes())
	if err != nil {
		return err
	}
	return os.WriteFile(file, source, 0o644)
}
