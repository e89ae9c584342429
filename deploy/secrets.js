// Prints new secrets for docker-compose.yml, in the form of a .env file.
import { Buffer } from 'node:buffer';
import { randomBytes } from 'node:crypto';
import { hashSync } from 'bcryptjs';

const password = () => randomBytes(24).toString('hex');
const cerbosPassword = password();
const secrets = {
  VARVE_MASTER_KEY: randomBytes(32).toString('base64'),
  VARVE_ADMIN_PASSWORD: password(),
  POSTGRES_PASSWORD: password(),
  MONGODB_PASSWORD: password(),
  CERBOS_PASSWORD: cerbosPassword,
  // Cerbos checks the hash on every admin call, and a random password gains nothing from a slow one.
  CERBOS_PASSWORD_HASH: Buffer.from(hashSync(cerbosPassword, 4)).toString('base64'),
};
for (const [name, value] of Object.entries(secrets)) console.log(`${name}=${value}`);
