package report

import (
	"image/color"
	"os"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// A chart is a column of horizontal bars, each with a whisker and a caption.
// It is a plot.Plotter of its own because plotter.BarChart starts every bar at
// zero, which a logarithmic axis does not have.
type chart struct {
	base     float64 // where the bars start
	bars     []bar
	headings []heading
	depth    float64 // in bars, from the top
}

type heading struct {
	text string
	y    float64
}

type bar struct {
	harness.Spread
	label, caption string // on the axis, and after the bar
	color          color.Color
	y              float64
}

const (
	chartWidth  vg.Length = 600
	border      vg.Length = 10
	barPitch    vg.Length = 13
	chartMargin vg.Length = 105 // the height of the title and the X axis
)

func (c *chart) add(b bar) {
	c.depth++
	b.y = -c.depth
	c.bars = append(c.bars, b)
}

func (c *chart) gap() { c.depth += 0.4 }

// section puts a heading over the bars that follow, unless they are under it already.
func (c *chart) section(text string) {
	if n := len(c.headings); n == 0 || c.headings[n-1].text != text {
		c.depth += 1.4
		c.headings = append(c.headings, heading{text, -c.depth + 0.1})
	}
}

func (c *chart) save(p *plot.Plot, path string) error {
	var labels plot.ConstantTicks
	for _, b := range c.bars {
		if b.label != "" {
			labels = append(labels, plot.Tick{Value: b.y, Label: b.label})
		}
	}
	p.Y.Tick.Marker, p.Y.Tick.Length, p.Y.Width, p.Y.Tick.Width = labels, 0, 0, 0
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe4}, nil
	p.Add(grid, c)
	p.Y.Padding = 8

	page := vgsvg.New(chartWidth, chartMargin+barPitch*vg.Length(c.depth))
	canvas := draw.New(page)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	p.Draw(draw.Crop(canvas, border, -border, border, -border))
	var svg strings.Builder
	if _, err := page.WriteTo(&svg); err != nil {
		return err
	}
	// Few viewers have the font that the text was measured in. These match it.
	const measured = "font-family:Liberation Sans"
	portable := strings.ReplaceAll(svg.String(), measured, measured+",Arial,Helvetica,sans-serif")
	return os.WriteFile(path, []byte(portable), 0o666)
}

// DataRange implements plot.DataRanger.
func (c *chart) DataRange() (xmin, xmax, ymin, ymax float64) {
	xmin, xmax = c.base/2, c.base*2
	for _, b := range c.bars {
		xmin, xmax = min(xmin, b.Min), max(xmax, b.Max)
	}
	return xmin, xmax, -c.depth - 0.5, -0.5
}

// GlyphBoxes implements plot.GlyphBoxer, to make room for the captions.
func (c *chart) GlyphBoxes(p *plot.Plot) []plot.GlyphBox {
	var widest vg.Length
	for _, b := range c.bars {
		widest = max(widest, p.Y.Tick.Label.Width(b.caption))
	}
	return []plot.GlyphBox{{X: 1, Y: 0.5, Rectangle: vg.Rectangle{Max: vg.Point{X: widest + barPitch}}}}
}

// Plot implements plot.Plotter.
func (c *chart) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	line := draw.LineStyle{Color: color.Gray{0x30}, Width: 0.7}
	caption := p.Y.Tick.Label
	caption.XAlign, caption.Font.Size = draw.XLeft, 9
	base := toX(c.base)
	for _, b := range c.bars {
		const half = 0.4 * barPitch
		end, y := toX(b.Median), toY(b.y)
		canvas.FillPolygon(b.color, []vg.Point{
			{X: base, Y: y - half}, {X: end, Y: y - half}, {X: end, Y: y + half}, {X: base, Y: y + half},
		})
		canvas.StrokeLine2(line, base, y-barPitch/2, base, y+barPitch/2)
		canvas.StrokeLine2(line, toX(b.Min), y, toX(b.Max), y)
		canvas.FillText(caption, vg.Point{X: max(base, toX(b.Max)) + 4, Y: y + 1}, b.caption)
	}
	caption.Font.Size = 10
	for _, h := range c.headings {
		canvas.FillText(caption, vg.Point{X: canvas.Min.X, Y: toY(h.y)}, strings.ReplaceAll(h.text, "/", ", "))
	}
}
