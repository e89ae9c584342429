import { execFile, execFileSync, spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { Kafka, logLevel } from 'kafkajs';
import { hasEnded, readIfPresent, stopWithThisProcess, waitUntil } from '../../cli/embedded/processes.js';
import { dockerRuns, loopbackContainer } from './docker.js';
import { freePort } from './free-port.js';
import { onCleanUp, ROOT, temporaryFolder } from './varve-process.js';

const IMAGE = 'apache/kafka:4.1.1';
const POM = join(ROOT, 'test/support/kafka-pom.xml');
const JVM = ['-Xmx256m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'];
const START_MS = 170_000;

/** A real Kafka on loopback. It keeps its data and its port through a restart. */
export async function startKafka() {
  const port = await freePort();
  const server = await (dockerRuns() ? inContainer(port) : asProcess(port));
  onCleanUp(() => server.kill());
  const brokers = `127.0.0.1:${port}`;
  const client = new Kafka({ brokers: [brokers], logLevel: logLevel.NOTHING });
  return { brokers, client, ...server };
}

export type KafkaServer = Awaited<ReturnType<typeof startKafka>>;

function properties(listener: string, port: number, controllerPort: number) {
  return {
    'process.roles': 'broker,controller',
    'node.id': '1',
    'controller.quorum.voters': `1@127.0.0.1:${controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://${listener},CONTROLLER://127.0.0.1:${controllerPort}`,
    'advertised.listeners': `PLAINTEXT://127.0.0.1:${port}`,
    'auto.create.topics.enable': 'false',
    'group.initial.rebalance.delay.ms': '0',
    'offsets.topic.replication.factor': '1',
    'offsets.topic.num.partitions': '1',
    'log.cleaner.dedupe.buffer.size': '2097152',
    // After a kill, the broker cannot register again until its old session is over.
    'broker.heartbeat.interval.ms': '500',
    'broker.session.timeout.ms': '5000',
  };
}

async function asProcess(port: number) {
  const folder = temporaryFolder();
  const [settings, log] = [join(folder, 'server.properties'), join(folder, 'kafka.log')];
  const all = { ...properties(`127.0.0.1:${port}`, port, await freePort()), 'log.dirs': join(folder, 'data') };
  writeFileSync(
    settings,
    Object.entries(all).reduce((text, [name, value]) => `${text}${name}=${value}\n`, ''),
  );
  const java = [...JVM, '-cp', classPath(), '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn'];
  const cluster = `--cluster-id=${randomBytes(16).toString('base64url')}`;
  await promisify(execFile)('java', [...java, 'kafka.tools.StorageTool', 'format', cluster, '-c', settings]);

  let child: ReturnType<typeof spawn>;
  const restart = async () => {
    const output = openSync(log, 'w');
    const announcing = '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info';
    child = spawn('java', [...java, announcing, 'kafka.Kafka', settings], { stdio: ['ignore', output, output] });
    closeSync(output);
    await once(child, 'spawn');
    stopWithThisProcess(child, 'SIGKILL');
    const isReady = () => readFileSync(log, 'utf8').includes('Kafka Server started');
    await waitUntil(() => hasEnded(child) || isReady(), START_MS);
    if (!isReady()) throw new Error(`Kafka did not start:\n${readFileSync(log, 'utf8').slice(-4000)}`);
  };
  const end = async (signal: NodeJS.Signals) => {
    if (hasEnded(child)) return;
    child.kill(signal);
    await once(child, 'exit');
  };
  await restart();
  return { restart, stop: () => end('SIGTERM'), kill: () => end('SIGKILL') };
}

async function inContainer(port: number) {
  const { Wait } = await import('testcontainers');
  const variables = Object.entries(properties('0.0.0.0:9092', port, 9093)).map(([name, value]): [string, string] => [
    `KAFKA_${name.toUpperCase().replaceAll('.', '_')}`,
    value,
  ]);
  const container = await (
    await loopbackContainer(IMAGE, 9092, port)
  )
    .withEnvironment({ ...Object.fromEntries(variables), KAFKA_HEAP_OPTS: '-Xmx256m' })
    .withWaitStrategy(Wait.forLogMessage('Kafka Server started'))
    .withStartupTimeout(START_MS)
    .start();
  onCleanUp(() => container.stop());
  const end = async (seconds: number) => {
    await promisify(execFile)('docker', ['stop', '--time', String(seconds), container.getId()]);
  };
  return { restart: () => container.restart(), stop: () => end(30), kill: () => end(0) };
}

/** Maven fetches the broker's jars the first time. */
function classPath() {
  const cache = join(ROOT, 'node_modules/.cache');
  const file = join(cache, `kafka-${createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 12)}`);
  if (!readIfPresent(file)?.split(delimiter).every(existsSync)) {
    mkdirSync(cache, { recursive: true });
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath';
    execFileSync('mvn', ['--quiet', '--batch-mode', '--file', POM, goal, `-Dmdep.outputFile=${file}`], {
      stdio: 'inherit',
    });
  }
  return readFileSync(file, 'utf8');
}
