// Mapgen writes the methods that all four maps share into the package that runs it
// through go:generate. They are generated, and not embedded or reached through an
// interface, so that each call goes straight to the structure and each package
// documents its whole API.
//
// The package declares Map[K, V] with a field inline, and if it boxes large values
// a field boxed: its structure, instantiated for V and for *V. A structure has the
// methods below. Where tx may be zero, that means a direct call.
//
//	load(key) (V, bool)
//	loadIn(tx, key) (V, bool)
//	apply(key, value, op mapop.Op, cond func(V) bool) (old V, loaded, changed bool)
//	applyIn(tx, key, value, op, cond) (old V, loaded, changed bool)
//	len(tx) int                  // tx may be zero
//	clear(tx)
//	each(tx, yield)              // unordered only; tx may be zero
//
// An ordered one has these too:
//
//	seek(tx, from mapop.Bound[K], dir mapop.Direction) (K, V, bool) // tx may be zero
//	scan(tx, from, to mapop.Bound[K], dir, yield)                   // tx may be zero; to is set only going up, and exclusive
//	pop(dir) (K, V, bool)
//
// With -bulk it works on many entries at a time, through these and a method
// seq(tx, from, to, dir) iter.Seq2[K, V] on Map:
//
//	insert(seq iter.Seq2[K, V])
//	deleteBetween(tx, lo, hi) int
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
	Boxes   bool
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

func main() {
	log.SetFlags(0)
	log.SetPrefix("mapgen: ")
	s := spec{Package: os.Getenv("GOPACKAGE")}
	flag.BoolVar(&s.Ordered, "ordered", false, "the map is ordered")
	flag.BoolVar(&s.Boxes, "boxes", false, "the map boxes large values")
	flag.BoolVar(&s.Bulk, "bulk", false, "the structure has methods for many entries at a time")
	flag.Parse()
	if s.Package == "" {
		log.Fatal("GOPACKAGE is not set; run this through go generate")
	}

	all := template.Must(template.ParseFS(templates, "*.tmpl"))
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
