//! Turns a graph into steps on registers. Only what the outputs need is computed, and only once.

use std::collections::HashMap;

use super::graph::{Graph, Node, Value, Variable};
use super::machine::{Bytecode, Operand, Step};

pub(super) fn compile(graph: &Graph<'_>, outputs: &[Variable]) -> Bytecode {
    let (order, mut uses_left) = schedule(graph, outputs);
    let mut program = Bytecode::default();
    let mut registers: HashMap<Variable, usize> = HashMap::with_capacity(order.len());
    let mut free = Vec::new();
    for variable in order {
        let operand = |value| match value {
            Value::Constant(constant) => Operand::Constant(constant),
            Value::Variable(variable) => Operand::Register(registers[&variable]),
        };
        let step = match variable {
            Variable::Input(column) => Step::Load(column),
            Variable::Node(index) => match graph.node(index) {
                Node::Fill(constant) => Step::Fill(constant),
                Node::Unary(f, x) => Step::Unary(f, registers[&x]),
                Node::Binary(f, a, b) => Step::Binary(f, operand(a), operand(b)),
                Node::Choose(all) => Step::Choose(all.map(|variable| registers[&variable])),
            },
        };
        // The target is taken before the arguments are freed, so a step never overwrites its own.
        let target = free.pop().unwrap_or_else(|| {
            program.registers += 1;
            program.registers - 1
        });
        program.steps.push((step, target));
        registers.insert(variable, target);
        for argument in arguments(graph, variable) {
            if *uses_left.entry(argument).and_modify(|uses| *uses -= 1).or_default() == 0 {
                free.push(registers[&argument]);
            }
        }
    }
    program.results = outputs.iter().map(|output| registers[output]).collect();
    program
}

fn arguments(graph: &Graph<'_>, variable: Variable) -> impl DoubleEndedIterator<Item = Variable> {
    let node = match variable {
        Variable::Input(_) => None,
        Variable::Node(index) => Some(graph.node(index)),
    };
    node.into_iter().flat_map(Node::arguments)
}

/// The variables that the outputs need, each after its arguments, and how often each is used.
///
/// The order is depth first, left to right: a sum of 10,000 terms then takes three registers.
fn schedule(graph: &Graph<'_>, outputs: &[Variable]) -> (Vec<Variable>, HashMap<Variable, usize>) {
    enum Visit {
        Enter(Variable),
        Leave(Variable),
    }
    let (mut order, mut uses) = (Vec::new(), HashMap::new());
    let mut stack: Vec<Visit> = outputs.iter().rev().copied().map(Visit::Enter).collect();
    while let Some(visit) = stack.pop() {
        match visit {
            Visit::Leave(variable) => order.push(variable),
            Visit::Enter(variable) => {
                if *uses.entry(variable).and_modify(|uses| *uses += 1).or_insert(1) == 1 {
                    stack.push(Visit::Leave(variable));
                    stack.extend(arguments(graph, variable).rev().map(Visit::Enter));
                }
            }
        }
    }
    (order, uses)
}
