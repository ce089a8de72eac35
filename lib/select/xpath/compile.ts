import type { TreeNode } from '../tree/nodes.js';
import { compileCall } from './functions.js';
import { compileTest, type Naming, TEST } from './node-tests.js';
import { binary } from './operators.js';
import {
  applyPredicates,
  compileStep,
  dependsOnPosition,
  type Predicate,
  type StepFunction,
} from './steps.js';
import { axisName, operatorOf, type Step, type Syntax } from './syntax.js';
import { asNodes, type Compiled, type Environment, type Evaluate, numberOf, type Value } from './values.js';

/** The naming rules for compiling an expression, and the variables and prefixes that compiling finds in it. */
export interface Scope {
  naming: Naming;
  variables: Set<string>;
  prefixes: Set<string>;
  /** How many predicates enclose the part being compiled. */
  depth: number;
}

/** The parser wraps every operand in a path, even one with no steps. */
function unwrap(syntax: Syntax): Syntax {
  const bare = syntax.filter && !syntax.locationPath && !syntax.filterPredicates?.length;
  return bare ? unwrap(syntax.filter as Syntax) : syntax;
}

function boundOf(predicate: Syntax): number {
  const { num, lhs, rhs } = predicate;
  if (num !== undefined) return num;
  const limits =
    lhs && unwrap(lhs).functionName === 'position' && /^(?:=|<|<=)$/.test(operatorOf(predicate) ?? '');
  return (limits && rhs ? unwrap(rhs).num : undefined) ?? Number.POSITIVE_INFINITY;
}

function compilePredicates(predicates: Syntax[], scope: Scope): Predicate[] {
  const inner = { ...scope, depth: scope.depth + 1 };
  return predicates.map((predicate) => ({ ...compile(predicate, inner), bound: boundOf(unwrap(predicate)) }));
}

function isDoubleSlash(step: Step | undefined): boolean {
  return (
    step?.nodeTest.type === TEST.node &&
    axisName(step.axis) === 'descendant-or-self' &&
    !step.predicates.length
  );
}

function compileSteps(steps: Step[], scope: Scope): StepFunction[] {
  const compiled: StepFunction[] = [];
  steps.forEach(({ axis, nodeTest, predicates: syntax }, i) => {
    let name = axisName(axis);
    const predicates = compilePredicates(syntax, scope);
    // Compile `//a` as `descendant::a`, to avoid listing every node first. That is only valid without a
    // positional predicate.
    if (name === 'child' && isDoubleSlash(steps[i - 1]) && !predicates.some(dependsOnPosition)) {
      compiled.pop();
      name = 'descendant';
    }
    if (nodeTest.prefix) scope.prefixes.add(nodeTest.prefix);
    compiled.push(compileStep(name, compileTest(nodeTest, name, scope.naming), predicates));
  });
  return compiled;
}

function compilePath({ filter, filterPredicates = [], locationPath }: Syntax, scope: Scope): Compiled {
  const head = filter && compile(filter, scope);
  const predicates = compilePredicates(filterPredicates, scope);
  const steps = compileSteps(locationPath?.steps ?? [], scope);
  const absolute = !head && locationPath?.absolute;
  const start: Evaluate<readonly TreeNode[]> = head
    ? asNodes(head, predicates.length > 0 ? '[' : '/')
    : (node, env) => [absolute ? env.document : node];
  const walk = (from: readonly TreeNode[], env: Environment, existsOnly: boolean): readonly TreeNode[] => {
    let nodes = applyPredicates(from, predicates, env);
    for (let i = 0; i < steps.length && nodes.length > 0; i++) {
      nodes = (steps[i] as StepFunction)(nodes, env, existsOnly && i === steps.length - 1);
    }
    return nodes;
  };
  const path = { type: 'nodes', positional: head?.positional ?? false } as const;
  const evaluate: Evaluate = (node, env, at, size) => walk(start(node, env, at, size), env, false);
  if (absolute && scope.depth > 0) return { ...path, evaluate: once(evaluate) };
  return {
    ...path,
    evaluate,
    exists: (node, env, at, size) => walk(start(node, env, at, size), env, true).length > 0,
  };
}

/** Caches the result of an absolute path in a predicate, which is the same for every candidate node. */
function once(evaluate: Evaluate): Evaluate {
  return (node, env, at, size) => {
    if (!env.cache.has(evaluate)) env.cache.set(evaluate, evaluate(node, env, at, size));
    return env.cache.get(evaluate) as Value;
  };
}

/** Turns a syntax tree into closures over our nodes. */
export function compile(wrapped: Syntax, scope: Scope): Compiled {
  const syntax = unwrap(wrapped);
  const { num, str, variable, functionName, lhs, rhs } = syntax;
  if (num !== undefined) return { type: 'number', positional: false, evaluate: () => num };
  if (str !== undefined) return { type: 'string', positional: false, evaluate: () => str };
  if (variable !== undefined) {
    scope.variables.add(variable);
    return { type: 'any', positional: false, evaluate: (_node, env) => env.variables.get(variable) as Value };
  }
  if (functionName !== undefined) {
    const args = (syntax.arguments ?? []).map((argument) => compile(argument, scope));
    return compileCall(functionName, args);
  }
  if (rhs === undefined) return compilePath(syntax, scope);
  if (lhs !== undefined)
    return binary(operatorOf(syntax) as string, compile(lhs, scope), compile(rhs, scope));
  const { evaluate, positional } = compile(rhs, scope);
  return {
    type: 'number',
    positional,
    evaluate: (node, env, at, size) => -numberOf(evaluate(node, env, at, size)),
  };
}
