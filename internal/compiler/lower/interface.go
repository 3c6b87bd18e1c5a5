package lower

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/wasmgc/wasmgc/internal/compiler/ir"
)

// Every type that an interface can hold has a number: 4, 8, 12 and so on. All
// else about it is in columns, which are tables with a word for each type: one
// for each method called through an interface, one for each interface asserted
// to, and so on. So a method call is one load and an indirect call, converting
// between interfaces is free, and a column exists only if the program uses it.

// A reach says how far a program can get with a type.
type reach int

const (
	onlyNamed reach = iota // in a type assertion
	shown                  // as a part of a value that fmt prints
	converted              // to an interface
)

type dynamicType struct {
	types.Type
	number uint32
	reach  reach
	blame  blame
}

type column struct {
	data *ir.Data
	// class has the functions in the column, if it holds functions.
	class *ir.Func
	// entry returns a type's word, or nil for 0.
	entry  func(t *dynamicType) *ir.Expr
	filled map[*dynamicType]reach
	// shared has the words that several types use.
	shared typeutil.Map
}

type dynamicTypes struct {
	byType  typeutil.Map
	list    []*dynamicType
	columns []*column
	// named has, for each name, the columns by their type.
	named map[string]*typeutil.Map
}

func newDynamicTypes() dynamicTypes { return dynamicTypes{named: map[string]*typeutil.Map{}} }

func (p *program) typeNumber(t types.Type, r reach) *ir.Expr {
	d := cached(&p.byType, t, func() *dynamicType {
		p.list = append(p.list, &dynamicType{Type: t, number: 4 * uint32(len(p.list)+1)})
		return p.list[len(p.list)-1]
	})
	if r > d.reach {
		d.reach, d.blame = r, p.blame
	}
	return ir.Int32(d.number)
}

// column returns the column with a name and a type, making it if it is new.
func (p *program) column(name string, t types.Type, entry func(c *column, t *dynamicType) *ir.Expr) *column {
	return cached(memo(p.named, name, func() *typeutil.Map { return new(typeutil.Map) }), t, func() *column {
		c := &column{data: &ir.Data{Size: 4}, filled: map[*dynamicType]reach{}}
		c.entry = func(t *dynamicType) *ir.Expr { return entry(c, t) }
		if sig, ok := t.(*types.Signature); ok {
			params, results := p.signature(sig)
			c.class = &ir.Func{IsClass: true, Params: append([]ir.Type{ir.Ref}, params...), Results: results}
		}
		p.columns = append(p.columns, c)
		return c
	})
}

// fillColumns fills in the words that are missing, and reports whether there were any.
func (p *program) fillColumns() (changed bool) {
	for _, c := range p.columns {
		for _, t := range p.list {
			if c.filled[t] < t.reach {
				p.blame, c.filled[t], changed = t.blame, t.reach, true
				c.fill(t)
			}
		}
	}
	return changed
}

// fill asks for a type's word, and does so again if its reach grows. A function,
// once there, stays.
func (c *column) fill(t *dynamicType) {
	word := c.entry(t)
	if word == nil {
		word = ir.Int32(0)
	} else if c.class != nil {
		c.filled[t] = converted
	}
	c.data.Set(t.number, 4, word)
}

// box returns the data word of an interface that holds v.
func (f *function) box(v value, s *shape) *ir.Expr {
	switch {
	case s.large || s.isDirect():
		return v[0]
	case s.size == 0:
		return f.zeros.Address()
	case isStatic(v):
		return staticCopy(s, v).Address()
	}
	box := f.newObject(s)
	f.store(objectPlace(box), s, v)
	return box
}

func (f *function) unbox(data *ir.Expr, s *shape) value {
	if s.large || s.isDirect() {
		return value{data}
	}
	return f.load(objectPlace(data), s)
}

func (f *function) makeInterface(v value, t types.Type) value {
	return value{f.typeNumber(t, converted), f.box(v, f.shape(t))}
}

func (f *function) invoke(c *column, receiver, args value) value {
	return f.callIndirect(c.class, c.data.Word(receiver[partType]), append(value{receiver[partData]}, args...))
}

func (p *program) methodColumn(method *types.Func) *column {
	return p.column(method.Id(), method.Signature(), func(c *column, t *dynamicType) *ir.Expr {
		selection := p.SSA.MethodSets.MethodSet(t.Type).Lookup(method.Pkg(), method.Name())
		if selection == nil || types.IsInterface(t.Type) || !types.Identical(selection.Type(), method.Type()) {
			return nil
		}
		return p.methodEntry(c, t, p.SSA.MethodValue(selection))
	})
}

// methodEntry returns the table index of a function that takes t's data word for
// the receiver of method.
func (p *program) methodEntry(c *column, t *dynamicType, method *ssa.Function) *ir.Expr {
	s, entry := p.shape(t.Type), p.function(method)
	if s.large || s.isDirect() {
		return join(c.class, entry)
	}
	return join(c.class, p.helper(entry.Name+" through an interface", c.class.Params, c.class.Results, func(f *function, params value) {
		f.role = wrapperRole
		f.Return(f.passOn(method, append(f.unbox(params[0], s), params[1:]...))...)
	}))
}

// missingMethod returns a *string for the first method of an interface that the
// type lacks, or 0 if it has them all. That of a nil interface is not 0.
func (p *program) missingMethod(typeNumber *ir.Expr, asserted *types.Interface) *ir.Expr {
	c := p.column("missing method", asserted, func(_ *column, t *dynamicType) *ir.Expr {
		if method, _ := types.MissingMethod(t.Type, asserted, true); method != nil {
			return p.stringPointer(method.Name())[0]
		}
		return nil
	})
	c.data.Set(0, 4, p.stringPointer("")[0])
	return c.data.Word(typeNumber)
}

func (f *function) typeAssert(v *ssa.TypeAssert) {
	x, s := f.value(v.X), f.shape(v.AssertedType)
	missing, result := ir.Int32(0), func() value { return x }
	var fails *ir.Expr
	switch asserted, isInterface := v.AssertedType.Underlying().(*types.Interface); {
	case !isInterface:
		fails = word32.apply(token.NEQ, x[partType], f.typeNumber(v.AssertedType, onlyNamed))
		result = func() value { return f.unbox(x[partData], s) }
	case types.Implements(v.X.Type(), asserted):
		fails = ir.Not(x[partType])
	default:
		missing = f.missingMethod(x[partType], asserted)
		fails = missing
	}
	if v.CommaOk {
		ok, variables := f.Let(ir.Not(fails)), f.NewVars(s.types()...)
		f.AssignAll(variables, f.zero(s))
		f.If(ok, func() { f.AssignAll(variables, result()) })
		f.tuples[v] = []value{variables, {ok}}
		return
	}
	if len(*v.Referrers()) == 0 && types.Identical(v.X.Type(), v.AssertedType) {
		f.checkNil(v.X, x[partType]) // how the SSA form tests the x of a method value x.M
		return
	}
	from := "interface"
	if !types.IsInterface(v.AssertedType) {
		from = typeName(v.X.Type())
	}
	f.If(fails, func() {
		f.callRuntime("panicAssertion", f.site(), x[:1], f.stringPointer(from), f.stringPointer(typeName(v.AssertedType)), value{missing})
	})
	f.values[v] = result()
}
