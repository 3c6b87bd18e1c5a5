package lower

import (
	"go/constant"
	"go/token"
	"go/types"
	"math"

	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/wasmgc/wasmgc/internal/build/compiler/ir"
)

// maxStaticRefs is the most references in a variable outside the heap. Each is a
// root, and so is read in every pause.
const maxStaticRefs = 256

// statics is the program's data outside the heap.
type statics struct {
	text, textHeaders map[string]*ir.Data
	sites             map[siteKey]*ir.Data
	globals           map[*ssa.Global]*ir.Data
	// heapGlobals lists the variables whose data is just a reference to them.
	heapGlobals []*ssa.Global
	images      map[*ssa.Global]*ir.Data
	// zeros is never written. It stands for every large zero value, and its
	// address is that of everything with no size.
	zeros *ir.Data
}

type siteKey struct {
	function, file string
	line           int
}

func newStatics() statics {
	return statics{
		text: map[string]*ir.Data{}, textHeaders: map[string]*ir.Data{}, sites: map[siteKey]*ir.Data{},
		globals: map[*ssa.Global]*ir.Data{}, images: map[*ssa.Global]*ir.Data{}, zeros: &ir.Data{},
	}
}

// cached returns what m has for t, which build makes the first time.
func cached[T any](m *typeutil.Map, t types.Type, build func() T) T {
	v, ok := m.At(t).(T)
	if !ok {
		v = build()
		m.Set(t, v)
	}
	return v
}

// memo is cached for an ordinary map.
func memo[K comparable, V any](m map[K]V, key K, build func() V) V {
	v, ok := m[key]
	if !ok {
		v = build()
		m[key] = v
	}
	return v
}

func (p *program) zero(s *shape) value {
	if !s.large {
		return ir.Zeros(s.types())
	}
	p.zeros.Size = max(p.zeros.Size, s.size)
	return value{p.zeros.Address()}
}

func (p *program) constant(c *ssa.Const) value {
	s := p.shape(c.Type())
	if c.Value == nil {
		return p.zero(s)
	}
	var bits uint64
	switch t := s.parts[0].typ; {
	case c.Value.Kind() == constant.String:
		return p.stringValue(constant.StringVal(c.Value))
	case hasInfo(c.Type(), types.IsComplex):
		half := halfOf(c.Type())
		return append(p.constant(ssa.NewConst(constant.Real(c.Value), half)), p.constant(ssa.NewConst(constant.Imag(c.Value), half))...)
	case c.Value.Kind() == constant.Bool:
		return value{truth(constant.BoolVal(c.Value))}
	case t == ir.F32:
		f, _ := constant.Float32Val(constant.ToFloat(c.Value))
		bits = uint64(math.Float32bits(f + 0)) // a constant is never -0
	case t == ir.F64:
		bits = math.Float64bits(c.Float64() + 0)
	case constant.Sign(c.Value) < 0:
		bits = uint64(c.Int64())
	default:
		bits = c.Uint64()
	}
	return value{ir.Const(s.parts[0].typ, bits)}
}

func truth(b bool) *ir.Expr {
	if b {
		return ir.Int32(1)
	}
	return ir.Int32(0)
}

// isText reports whether d, which may be nil, has a string constant.
func (p *program) isText(d *ir.Data) bool { return d != nil && p.text[d.Text()] == d }

func (p *program) stringValue(s string) value {
	if s == "" {
		return p.zero(p.shape(types.Typ[types.String]))
	}
	data := memo(p.text, s, func() *ir.Data { return ir.NewData([]byte(s)) })
	return value{data.Address(), ir.Int32(0), ir.Int32(uint32(len(s)))}
}

// stringPointer returns a *string, which takes less code to pass than a string.
func (p *program) stringPointer(s string) value {
	return value{memo(p.textHeaders, s, func() *ir.Data {
		return staticCopy(p.shape(types.Typ[types.String]), p.stringValue(s))
	}).Address()}
}

func isStatic(v value) bool {
	for _, part := range v {
		if !part.IsStatic() {
			return false
		}
	}
	return true
}

// setStatic writes a static value. Parts left off its end stay zero.
func setStatic(d *ir.Data, offset uint32, s *shape, v value) {
	d.Size = max(d.Size, offset+s.size)
	for i, e := range v {
		d.Set(offset+s.parts[i].offset, s.parts[i].size, e)
	}
}

func staticCopy(s *shape, v value) *ir.Data {
	d := &ir.Data{}
	setStatic(d, 0, s, v)
	return d
}

// appendRecord adds a struct of the runtime to d, with the fields given by name.
func (p *program) appendRecord(d *ir.Data, t *ssa.Type, fields map[string]value) *ir.Data {
	p.setRecord(d, d.Size, t, fields)
	return d
}

// setRecord writes the given fields of a struct at an offset.
func (p *program) setRecord(d *ir.Data, start uint32, t *ssa.Type, fields map[string]value) {
	s := p.shape(t.Type())
	d.Size = max(d.Size, start+s.size)
	for i, f := range s.fields {
		setStatic(d, start+f.offset, f.shape, fields[t.Type().Underlying().(*types.Struct).Field(i).Name()])
	}
}

// newVariable returns zeroed memory outside the heap, whose references are roots.
func (p *program) newVariable(s *shape) *ir.Data {
	d := &ir.Data{Size: s.size, Roots: s.refOffsets(nil, 0)}
	p.variables = append(p.variables, variable{d, s})
	return d
}

func (f *function) global(g *ssa.Global) place {
	g = f.linkedVariable(g)
	s := f.shape(f.pointee(g).goType)
	if s.size == 0 {
		return outsidePlace(f.zeros.Address())
	}
	onHeap := s.refs > maxStaticRefs
	data := memo(f.globals, g, func() *ir.Data {
		if !onHeap {
			return f.newVariable(s)
		}
		f.heapGlobals, f.images[g] = append(f.heapGlobals, g), &ir.Data{}
		return &ir.Data{Size: 4, Roots: []uint32{0}}
	})
	if data.Name = g.String(); onHeap {
		at := objectPlace(f.Let(ir.LoadRoot(data.Address(), 0)))
		at.image = f.images[g]
		return at
	}
	return outsidePlace(data.Address())
}

// site returns the runtime's record of the current place, for the report of a
// panic. Library code gives only its function, so that its checks can share code.
func (f *function) site() value {
	key := siteKey{function: f.Func.Name}
	if f.IsUser(f.pos) {
		position := f.SSA.Fset.Position(f.pos)
		key.file, key.line = position.Filename, position.Line
	}
	return value{memo(f.sites, key, func() *ir.Data {
		fields := map[string]value{"function": f.stringPointer(key.function), "line": {ir.Int32(uint32(key.line))}}
		if key.file != "" {
			fields["file"] = f.stringPointer(key.file)
		}
		return f.appendRecord(&ir.Data{}, f.runtime.Type("site"), fields)
	}).Address()}
}

// at notes the place in the source that is being lowered.
func (f *function) at(pos token.Pos) {
	if !pos.IsValid() {
		return
	}
	if f.pos = pos; f.IsUser(pos) {
		f.blame = blame{pos: pos}
	}
}
