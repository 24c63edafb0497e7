package report

import (
	"fmt"
	"image/color"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// Plot writes SVG charts into dir, which must exist: for each group of rows
// the throughput of every subject, and in ratios.svg the ratio of every row to
// its first peer.
func (r *Report) Plot(dir string) error {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	plotter.DefaultFont = plot.DefaultFont

	groups := map[string][]harness.Result{}
	var compared []harness.Result
	for _, res := range r.Results {
		if res.Unit != "" {
			continue
		}
		group, _, _ := strings.Cut(res.Row, "/")
		groups[group] = append(groups[group], res)
		if len(res.Series) > 1 {
			compared = append(compared, res)
		}
	}
	for _, group := range slices.Sorted(maps.Keys(groups)) {
		if err := r.plotThroughput(filepath.Join(dir, filepath.Base(group)+".svg"), group, groups[group]); err != nil {
			return err
		}
	}
	if len(compared) == 0 {
		return nil
	}
	return r.plotRatios(filepath.Join(dir, "ratios.svg"), compared)
}

// Okabe and Ito's palette, which survives colour blindness.
var (
	blue      = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	vermilion = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	palette   = []color.Color{
		blue,
		color.RGBA{0xe6, 0x9f, 0x00, 0xff},
		color.RGBA{0x00, 0x9e, 0x73, 0xff},
		color.RGBA{0xcc, 0x79, 0xa7, 0xff},
		color.RGBA{0x56, 0xb4, 0xe9, 0xff},
		vermilion,
		color.RGBA{0xf0, 0xe4, 0x42, 0xff},
		color.Gray{0x80},
	}
)

func (r *Report) plotThroughput(path, group string, results []harness.Result) error {
	var c chart
	var subjects []string
	for _, res := range results {
		c.section(res.Row)
		for i, s := range res.Series {
			if !slices.Contains(subjects, s.Subject) {
				subjects = append(subjects, s.Subject)
			}
			x := s.Throughput()
			b := bar{
				Spread: harness.Spread{Median: x.Median / 1e6, Min: x.Min / 1e6, Max: x.Max / 1e6},
				color:  palette[slices.Index(subjects, s.Subject)%len(palette)],
			}
			b.caption = figure(b.Median) + " " + s.Subject
			if i == 0 {
				b.label = label(res)
			}
			c.add(b)
		}
		c.gap()
	}
	p := r.newPlot(group+": throughput", "million operations a second")
	p.X.Tick.Marker = plot.TickerFunc(roundTicks)
	return c.save(p, path)
}

func (r *Report) plotRatios(path string, results []harness.Result) error {
	c := chart{base: 1}
	for _, res := range results {
		c.section(res.Row)
		b := bar{Spread: res.Series[0].Over(res.Series[1]), label: label(res), color: blue}
		b.caption = figure(b.Median) + "× " + res.Series[1].Subject
		if b.Median < 1 {
			b.color = vermilion
		}
		c.add(b)
	}
	p := r.newPlot("Throughput relative to a peer", "ratio to the peer named, so right of 1 is faster")
	p.X.Scale = plot.LogScale{}
	p.X.Tick.Marker = plot.TickerFunc(doublingTicks)
	return c.save(p, path)
}

func label(res harness.Result) string { return fmt.Sprint("g=", res.Goroutines) }

// roundTicks marks an axis from zero in steps of 1, 2 or 5 times a power of ten.
func roundTicks(_, hi float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10(hi))-1)
	for _, factor := range []float64{2, 2.5, 2} {
		if hi/step > 10 {
			step *= factor
		}
	}
	for i := 0.0; i*step <= hi; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: fmt.Sprintf("%.6g", i*step)})
	}
	return ticks
}

func doublingTicks(lo, hi float64) (ticks []plot.Tick) {
	for e := math.Ceil(math.Log2(lo)); e <= math.Log2(hi); e++ {
		t := plot.Tick{Value: math.Exp2(e), Label: fmt.Sprint(math.Exp2(e))}
		if e < 0 {
			t.Label = fmt.Sprint("1/", math.Exp2(-e))
		}
		ticks = append(ticks, t)
	}
	return ticks
}

func (r *Report) newPlot(title, unit string) *plot.Plot {
	p, m := plot.New(), r.Machine
	p.Title.Text, p.Title.Padding = title, 8
	p.X.Label.Text = fmt.Sprintf("%s (g goroutines; median and range)\n%s, GOMAXPROCS=%d, %s, %s clock",
		unit, m.CPU, m.Procs, m.Go, m.Clock)
	p.X.Label.TextStyle.Font.Size, p.X.Label.Padding = 9, 6
	return p
}
